import { type Huffman, huffmanOf } from './huffman.js';

export interface Component {
  /** Its blocks in one unit, across and down. */
  readonly across: number;
  readonly down: number;
  /** What its first coefficient was divided by. */
  readonly step: number;
  readonly dc: Huffman;
  readonly ac: Huffman;
}

/** The one scan of a baseline JPEG. */
export interface Scan {
  readonly components: readonly Component[];
  /** Units between restarts. */
  readonly interval: number;
  /** Without stuffed bytes and markers, and with room to read past the end. Good until the next scan is read. */
  readonly data: DataView;
  /** Where in `data` each interval ends. */
  readonly ends: readonly number[];
}

const MARKERS = { huffman: 0xc4, end: 0xd9, scan: 0xda, steps: 0xdb, interval: 0xdd } as const;
const SEQUENTIAL_FRAMES: readonly number[] = [0xc0, 0xc1];
const FIRST_RESTART = 0xd0;
const SPARE_BYTES = 8;

// Fresh memory for each photo costs more than the copy. The system gives this only as it is written to.
const scratch: Buffer = Buffer.allocUnsafe(16e6);

/** Undefined for any other JPEG, and for one that is not whole. @throws {RangeError} where a header is cut short. */
export function readScan(file: Buffer): Scan | undefined {
  const tables = new Map<number, Huffman>();
  const steps = new Map<number, number>();
  let frame: Buffer | undefined;
  let interval = Number.POSITIVE_INFINITY;
  let at = 2;
  const segmentAt = (): Buffer => file.subarray(at + 4, at + 2 + file.readUInt16BE(at + 2));
  for (; file[at + 1] !== MARKERS.scan; at += 2 + file.readUInt16BE(at + 2)) {
    const marker = file[at + 1];
    const segment = segmentAt();
    if (SEQUENTIAL_FRAMES.includes(marker)) frame = segment;
    else if (marker === MARKERS.interval) interval = segment.readUInt16BE(0) || Number.POSITIVE_INFINITY;
    else if (marker === MARKERS.huffman) readTables(segment, tables);
    else if (marker === MARKERS.steps) readSteps(segment, steps);
  }
  const header = segmentAt();
  if (!frame || header[0] !== frame[5]) return undefined;
  const components: Component[] = [];
  for (let index = 0; index < header[0]; index++) {
    const [id, sampling, stepsId] = frame.subarray(6 + 3 * index);
    const [scannedId, tableIds] = header.subarray(1 + 2 * index);
    const step = steps.get(stepsId);
    const dc = tables.get(tableIds >> 4);
    const ac = tables.get(0x10 | (tableIds & 15));
    if (scannedId !== id || !step || !dc || !ac) return undefined;
    // A component on its own is never interleaved, whatever its sampling says.
    const [across, down] = header[0] === 1 ? [1, 1] : [sampling >> 4, sampling & 15];
    components.push({ across, down, step, dc, ac });
  }
  const stream = unstuffed(file.subarray(at + 4 + header.length));
  return stream && { components, interval, ...stream };
}

function readTables(segment: Buffer, tables: Map<number, Huffman>): void {
  for (let at = 0; at < segment.length; ) {
    const end = at + 17 + segment.subarray(at + 1, at + 17).reduce((total, count) => total + count, 0);
    tables.set(segment[at], huffmanOf(segment.subarray(at + 1, end)));
    at = end;
  }
}

function readSteps(segment: Buffer, steps: Map<number, number>): void {
  for (let at = 0; at < segment.length; ) {
    const bytes = segment[at] >> 4 === 0 ? 1 : 2;
    steps.set(segment[at] & 15, segment.readUIntBE(at + 1, bytes));
    at += 1 + 64 * bytes;
  }
}

// In the stream, 0xFF is followed by 0 where it is data, and otherwise starts a marker.
function unstuffed(stream: Buffer): Pick<Scan, 'data' | 'ends'> | undefined {
  const size = stream.length + SPARE_BYTES;
  const bytes = size <= scratch.length ? scratch : Buffer.allocUnsafe(size);
  bytes.set(stream);
  const ends: number[] = [];
  for (let from = 0, length = 0; ; ) {
    const at = stream.indexOf(0xff, from);
    const marker = at < 0 ? undefined : stream[at + 1];
    const end = marker === 0 ? at + 1 : at;
    const isExpected = marker === 0 || marker === MARKERS.end || marker === FIRST_RESTART + (ends.length % 8);
    if (!isExpected) return undefined;
    bytes.copyWithin(length, from, end);
    length += end - from;
    from = at + 2;
    if (marker !== 0) ends.push(length);
    if (marker !== MARKERS.end) continue;
    bytes.fill(0, length, length + SPARE_BYTES);
    return { data: new DataView(bytes.buffer, bytes.byteOffset, length + SPARE_BYTES), ends };
  }
}
