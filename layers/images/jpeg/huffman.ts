/** Tables for passing over a JPEG's Huffman codes, each indexed by as many of the stream's next bits as fill it. */

const LONGEST_CODE = 16;
const RUN_BITS = 13;
// How far a symbol that ends its block advances. No run of others reaches it, so the bits below it hold theirs.
const END_OF_BLOCK = 128;

const LAST_COEFFICIENT = 63;
const MAX_REMEMBERED = 16;

export interface Huffman {
  /** A code's length, and above 8 bits its symbol. 0 where there is no such code. */
  readonly codes: Uint16Array;
  /** For AC codes, all the symbols whose codes fit: the bits that they take, and above 8 bits how far they advance. */
  readonly runs: Uint16Array;
}

// Cameras use the same few tables for every photo.
const remembered: Map<string, Huffman> = new Map();

/** From a DHT segment's 16 counts of codes by length, followed by its symbols. */
export function huffmanOf(table: Buffer): Huffman {
  const key = table.toString('latin1');
  if (!remembered.has(key)) {
    if (remembered.size === MAX_REMEMBERED) remembered.clear();
    const codes = codesOf(table);
    remembered.set(key, { codes, runs: runsOf(codes) });
  }
  return remembered.get(key) as Huffman;
}

/** `window` has the stream's next bits at its top. */
export function entryOf(table: Uint16Array, window: number): number {
  return table[window >>> (Math.clz32(table.length) + 1)];
}

/** An AC symbol is a run of zeros, and then the size in bits of one more coefficient. */
export function advanceOf(symbol: number): number {
  const zeros = symbol >> 4;
  const size = symbol & 15;
  return size === 0 && zeros < 15 ? END_OF_BLOCK : zeros + 1;
}

function codesOf(table: Buffer): Uint16Array {
  // No larger than need be, so that it stays in the processor's cache.
  const longest = Math.max(table.subarray(0, LONGEST_CODE).findLastIndex(Boolean) + 1, 1);
  const codes = new Uint16Array(1 << longest);
  let start = 0;
  let symbolAt = LONGEST_CODE;
  for (let length = 1; length <= longest; length++) {
    for (let count = 0; count < table[length - 1]; count++) {
      const end = start + (1 << (longest - length));
      codes.fill(length | (table[symbolAt++] << 8), start, end);
      start = end;
    }
  }
  return codes;
}

function runsOf(codes: Uint16Array): Uint16Array {
  const runs = new Uint16Array(1 << RUN_BITS);
  for (let next = 0; next < runs.length; next++) {
    let bits = 0;
    let advance = 0;
    while (bits < RUN_BITS && advance < LAST_COEFFICIENT) {
      const code = entryOf(codes, next << (32 - RUN_BITS + bits));
      if (code === 0 || bits + (code & 255) > RUN_BITS) break;
      bits += (code & 255) + ((code >> 8) & 15);
      advance += advanceOf(code >> 8);
    }
    runs[next] = bits | (advance << 8);
  }
  return runs;
}
