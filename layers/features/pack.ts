import { crc32 } from 'node:zlib';
import { SKETCH_BYTES } from '../images/sketch.js';
import type { Matrix } from '../learning/matrix.js';
import { DIGEST_BYTES } from '../storage/digest.js';

/** What a pack knows about one image, besides its features. */
export interface PackEntry {
  /** The cache key, which is known without featurizing: see `cacheKeyOf`. */
  readonly key: string;
  /** The digest of the file's content. */
  readonly digest: string;
  readonly sketch: Uint8Array;
}

export interface PackRow extends PackEntry {
  readonly values: Float32Array;
}

const MAGIC = 'GRFT';
const PACK_FORMAT = 1;
const HEADER_BYTES = 16;
const ENTRY_BYTES: number = DIGEST_BYTES + SKETCH_BYTES;
const CHECKSUM_BYTES = 4;

/**
 * A pack is a header, all its keys, all its entries, and then the features. So one ranged read gets what a step needs.
 */
export function lengthThrough(section: 'keys' | 'entries', rows: number): number {
  return HEADER_BYTES + rows * (DIGEST_BYTES + (section === 'entries' ? ENTRY_BYTES : 0));
}

function packBytes(rows: number, columns: number): number {
  return lengthThrough('entries', rows) + rows * columns * 4 + CHECKSUM_BYTES;
}

export function columnsIn(size: number, rows: number): number {
  return (size - packBytes(rows, 0)) / (4 * rows);
}

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function encodePack(rows: readonly PackRow[]): Uint8Array {
  const columns = rows[0].values.length;
  const bytes = Buffer.alloc(packBytes(rows.length, columns));
  bytes.write(MAGIC);
  for (const [at, field] of [PACK_FORMAT, rows.length, columns].entries()) bytes.writeUInt32LE(field, 4 + 4 * at);
  const features = new Float32Array(bytes.buffer, lengthThrough('entries', rows.length), rows.length * columns);
  for (const [row, { key, digest, sketch, values }] of rows.entries()) {
    const entry = lengthThrough('keys', rows.length) + row * ENTRY_BYTES;
    bytes.write(key, lengthThrough('keys', row), 'hex');
    bytes.write(digest, entry, 'hex');
    bytes.set(sketch, entry + DIGEST_BYTES);
    features.set(values, row * columns);
  }
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -CHECKSUM_BYTES)), bytes.length - CHECKSUM_BYTES);
  return bytes;
}

/** Undefined unless `start` begins a pack that is `size` bytes long. */
export function decodeKeys(start: Uint8Array, size: number): string[] | undefined {
  const bytes = bufferOf(start);
  if (bytes.length < HEADER_BYTES || bytes.toString('latin1', 0, 4) !== MAGIC) return undefined;
  const [format, rows, columns] = [4, 8, 12].map((offset) => bytes.readUInt32LE(offset));
  if (format !== PACK_FORMAT || size !== packBytes(rows, columns) || bytes.length < lengthThrough('keys', rows))
    return undefined;
  return Array.from({ length: rows }, (_, row) =>
    bytes.toString('hex', lengthThrough('keys', row), lengthThrough('keys', row + 1)),
  );
}

export function decodeEntries(start: Uint8Array, size: number): PackEntry[] | undefined {
  const bytes = bufferOf(start);
  return decodeKeys(start, size)?.map((key, row, { length }) => {
    const entry = lengthThrough('keys', length) + row * ENTRY_BYTES;
    return {
      key,
      digest: bytes.toString('hex', entry, entry + DIGEST_BYTES),
      sketch: start.subarray(entry + DIGEST_BYTES, entry + ENTRY_BYTES),
    };
  });
}

/** Undefined when the pack is damaged. */
export function decodeFeatures(
  pack: Uint8Array,
): { readonly keys: readonly string[]; readonly features: Matrix } | undefined {
  const keys = decodeKeys(pack, pack.length);
  const bytes = bufferOf(pack.byteOffset % 4 === 0 ? pack : new Uint8Array(pack));
  if (!keys || bytes.readUInt32LE(bytes.length - CHECKSUM_BYTES) !== crc32(bytes.subarray(0, -CHECKSUM_BYTES)))
    return undefined;
  const rows = keys.length;
  const columns = bytes.readUInt32LE(12);
  return {
    keys,
    features: {
      rows,
      columns,
      values: new Float32Array(bytes.buffer, bytes.byteOffset + lengthThrough('entries', rows), rows * columns),
    },
  };
}
