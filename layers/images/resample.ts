import type { Fit, Pixels } from './pixels.js';

/** For each output position: the first source position, how many follow, and their weights in 256ths. */
interface Taps {
  readonly first: Int32Array;
  readonly count: Int32Array;
  readonly weights: Int32Array;
}

// Two channels at a time, each with 16 bits to add up in.
const LANES = 0x00ff00ff;
const HALF = 0x00800080;
const PADDING = 0x00808080;

/**
 * Scales RGB pixels into a square of RGBX pixels with an antialiased triangle filter, which Pillow calls bilinear.
 * Integer arithmetic gives every machine the same pixels, and takes a third of libvips' time on small images.
 */
export function resampleSquare(source: Pixels, size: number, fit: Fit, square: Int32Array): void {
  const scale = (fit === 'crop' ? Math.min : Math.max)(source.width, source.height) / size;
  const [across, down] = [source.width, source.height].map((length) => {
    if (fit === 'crop') return tapsFor(length, (length - size * scale) / 2, size * scale, size);
    return tapsFor(length, 0, length, fit === 'pad' ? Math.max(1, Math.round(length / scale)) : size);
  });
  if (fit === 'pad') square.fill(PADDING);
  const left = (size - across.first.length) >> 1;
  const top = (size - down.first.length) >> 1;

  const stride = source.width * 3;
  const words = (stride + 3) >> 2;
  // Rows are read four bytes at a time, which passes the end of the last one.
  const padded = new Uint8Array(source.data.length + 4);
  padded.set(source.data);
  const rows = new DataView(padded.buffer);
  const blended = new Int32Array(words + 1);
  const line = new DataView(blended.buffer);
  for (let y = 0, weight = 0; y < down.first.length; weight += down.count[y++]) {
    blendRows(rows, down.first[y] * stride, stride, down.weights, weight, weight + down.count[y], blended, words);
    blendColumns(line, across, square, (top + y) * size + left);
  }
}

function blendRows(
  rows: DataView,
  start: number,
  stride: number,
  weights: Int32Array,
  from: number,
  to: number,
  line: Int32Array,
  words: number,
): void {
  for (let word = 0; word < words; word++) {
    let even = HALF;
    let odd = HALF;
    for (let tap = from, at = start + word * 4; tap < to; tap++, at += stride) {
      const bytes = rows.getInt32(at, true);
      const weight = weights[tap];
      even = (even + Math.imul(bytes & LANES, weight)) | 0;
      odd = (odd + Math.imul((bytes >> 8) & LANES, weight)) | 0;
    }
    line[word] = ((even >> 8) & LANES) | (odd & ~LANES);
  }
}

function blendColumns(line: DataView, { first, count, weights }: Taps, square: Int32Array, start: number): void {
  for (let x = 0, tap = 0; x < first.length; x++) {
    let redBlue = HALF;
    let green = 0x8000;
    for (let at = first[x] * 3, end = tap + count[x]; tap < end; tap++, at += 3) {
      const bytes = line.getInt32(at, true);
      const weight = weights[tap];
      redBlue = (redBlue + Math.imul(bytes & LANES, weight)) | 0;
      green = (green + Math.imul(bytes & 0xff00, weight)) | 0;
    }
    square[start + x] = ((redBlue >> 8) & LANES) | ((green >> 8) & 0xff00);
  }
}

function tapsFor(length: number, offset: number, span: number, outputs: number): Taps {
  const step = span / outputs;
  const reach = Math.max(step, 1);
  const first = new Int32Array(outputs);
  const count = new Int32Array(outputs);
  const weights = new Int32Array(outputs * (2 * Math.ceil(reach) + 1));
  for (let output = 0, tap = 0; output < outputs; output++) {
    const centre = offset + (output + 0.5) * step - 0.5;
    const from = Math.max(0, Math.floor(centre - reach) + 1);
    const to = Math.min(length, Math.ceil(centre + reach));
    let total = 0;
    for (let at = from; at < to; at++) total += reach - Math.abs(at - centre);
    // Rounding the running sum makes the weights add up to exactly 256.
    for (let at = from, sum = 0, given = 0; at < to; at++) {
      sum += reach - Math.abs(at - centre);
      weights[tap] = Math.round((256 * sum) / total) - given;
      given += weights[tap++];
    }
    first[output] = from;
    count[output] = to - from;
  }
  return { first, count, weights };
}
