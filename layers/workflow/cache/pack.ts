import { crc32 } from 'node:zlib';
import type { Matrix } from '../../learning/matrix.js';
import { DIGEST_BYTES } from '../../storage/digest.js';

/** What a pack knows about one image. */
export interface PackEntry {
  /** What a plan can tell without featurizing: see `cacheKeyOf`. */
  readonly key: string;
  /** Of the file's content. */
  readonly digest: string;
}

export interface PackRow extends PackEntry {
  readonly values: Float32Array;
}

const MAGIC = 'GRFT';
const PACK_FORMAT = 1;
const HEADER_BYTES = 16;
const ENTRY_BYTES: number = 2 * DIGEST_BYTES;
const CHECKSUM_BYTES = 4;

/** The length of a pack's header and entries, which come first so that one ranged read lists its content. */
export function indexBytes(rows: number): number {
  return HEADER_BYTES + rows * ENTRY_BYTES;
}

export function encodePack(rows: readonly PackRow[]): Uint8Array {
  const columns = rows[0].values.length;
  const start = indexBytes(rows.length);
  const bytes = Buffer.alloc(start + rows.length * columns * 4 + CHECKSUM_BYTES);
  bytes.write(MAGIC);
  for (const [at, field] of [PACK_FORMAT, rows.length, columns].entries()) bytes.writeUInt32LE(field, 4 + 4 * at);
  const features = new Float32Array(bytes.buffer, start, rows.length * columns);
  for (const [row, { key, digest, values }] of rows.entries()) {
    bytes.write(key + digest, indexBytes(row), 'hex');
    features.set(values, row * columns);
  }
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -CHECKSUM_BYTES)), bytes.length - CHECKSUM_BYTES);
  return bytes;
}

export interface PackIndex {
  readonly columns: number;
  readonly entries: readonly PackEntry[];
}

/** Undefined unless `start` begins a pack that is `size` bytes long. */
export function decodeIndex(start: Uint8Array, size: number): PackIndex | undefined {
  const bytes = Buffer.from(start.buffer, start.byteOffset, start.byteLength);
  if (bytes.length < HEADER_BYTES || bytes.toString('latin1', 0, 4) !== MAGIC) return undefined;
  const [format, rows, columns] = [4, 8, 12].map((offset) => bytes.readUInt32LE(offset));
  const whole = size === indexBytes(rows) + rows * columns * 4 + CHECKSUM_BYTES && bytes.length >= indexBytes(rows);
  if (format !== PACK_FORMAT || !whole) return undefined;
  const entries = Array.from({ length: rows }, (_, row) => {
    const middle = indexBytes(row) + DIGEST_BYTES;
    return {
      key: bytes.toString('hex', middle - DIGEST_BYTES, middle),
      digest: bytes.toString('hex', middle, middle + DIGEST_BYTES),
    };
  });
  return { columns, entries };
}

/** Undefined when the pack is damaged. */
export function decodePack(pack: Uint8Array): (PackIndex & { readonly features: Matrix }) | undefined {
  const index = decodeIndex(pack, pack.length);
  if (!index) return undefined;
  const bytes = pack.byteOffset % 4 === 0 ? pack : new Uint8Array(pack);
  const checksum = new DataView(bytes.buffer, bytes.byteOffset).getUint32(bytes.length - CHECKSUM_BYTES, true);
  if (checksum !== crc32(bytes.subarray(0, -CHECKSUM_BYTES))) return undefined;
  const { columns, entries } = index;
  const values = new Float32Array(
    bytes.buffer,
    bytes.byteOffset + indexBytes(entries.length),
    entries.length * columns,
  );
  return { ...index, features: { rows: entries.length, columns, values } };
}
