/**
 * The resizing of `images/frame.ts`, for the browser. A canvas's own scaling gives other pixels, which differ between
 * browsers and change some labels.
 */

import type { WebInput } from '../../contracts/web-export.js';
import { centringOffset, GREY_PADDING, MAX_PLAIN_PIXELS, scaledSize } from '../../images/geometry.js';

export interface Rgba {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8ClampedArray;
}

type Filter = WebInput['filter'];

/** The source pixels that make one output pixel along an axis: the first one's position, and each one's weight. */
interface Window {
  readonly start: number;
  readonly weights: readonly number[];
}

const JPEG_BLOCK = 8;
// Graft's native resizer holds each weight in a 16-bit integer, with as many binary places as the largest one allows.
const WEIGHT_LIMIT: number = 2 ** 15;
const MAX_WEIGHT_SCALE: number = 2 ** 21;

const FILTERS: Readonly<
  Record<Exclude<Filter, 'nearest'>, { readonly radius: number; weightAt(distance: number): number }>
> = {
  bilinear: { radius: 1, weightAt: (x: number): number => Math.max(1 - x, 0) },
  // Catmull-Rom, which Pillow calls bicubic.
  bicubic: {
    radius: 2,
    weightAt: (x: number): number =>
      x < 1 ? (1.5 * x - 2.5) * x * x + 1 : x < 2 ? ((2.5 - 0.5 * x) * x - 4) * x + 2 : 0,
  },
  lanczos: { radius: 3, weightAt: (x: number): number => (x < 3 ? sinc(x) * sinc(x / 3) : 0) },
};

function sinc(x: number): number {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

/** The RGB bytes that one of the network's inputs takes. */
export function networkInputOf(image: Rgba, input: WebInput): Uint8Array {
  const { width, height, keep, blockMeans, padding = GREY_PADDING } = input;
  const hasEnoughBlocks = Math.min(image.width, image.height) >= (JPEG_BLOCK * Math.max(width, height)) / keep;
  const isLarge = image.width * image.height > MAX_PLAIN_PIXELS;
  const source = blockMeans && isLarge && hasEnoughBlocks ? blockMeansOf(image) : image;
  const scaled = scaledSize(source, input);
  const columns = windowsOf(source.width, scaled.width, width, input);
  const rows = windowsOf(source.height, scaled.height, height, input);

  const pixels = new Uint8ClampedArray(width * height * 3).map((_, at) => padding[at % 3]);
  const left = (width - columns.length) >> 1;
  const top = (height - rows.length) >> 1;
  for (const [y, window] of rows.entries()) {
    const row = blendRows(source, window);
    for (const [x, { start, weights }] of columns.entries()) {
      for (let channel = 0; channel < 3; channel++) {
        let total = 0;
        for (let at = 0; at < weights.length; at++) total += weights[at] * row[(start + at) * 4 + channel];
        pixels[((top + y) * width + left + x) * 3 + channel] = Math.round(total);
      }
    }
  }
  return new Uint8Array(pixels.buffer);
}

/** Antialiased windows for scaling a side from `from` pixels to `to`, of which only the central `most` are kept. */
function windowsOf(from: number, to: number, most: number, input: WebInput): Window[] {
  const step = from / to;
  const stretch = Math.max(step, 1);
  const windows = Array.from({ length: to }, (_, index) => {
    const centre = (index + 0.5) * step;
    if (input.filter === 'nearest') return { start: Math.floor(centre), weights: [1] };
    const { radius, weightAt } = FILTERS[input.filter];
    const start = Math.max(Math.floor(centre - radius * stretch), 0);
    const end = Math.min(Math.ceil(centre + radius * stretch), from);
    const weights = Array.from({ length: end - start }, (_, at) =>
      weightAt(Math.abs(start + at + 0.5 - centre) / stretch),
    );
    const total = weights.reduce((a, b) => a + b);
    return { start, weights: weights.map((weight) => weight / total) };
  });
  const count = Math.min(to, most);
  const first = centringOffset(to - count, input);
  return roundWeights(windows).slice(first, first + count);
}

function roundWeights(windows: readonly Window[]): Window[] {
  const largest = windows.reduce((most, { weights }) => Math.max(most, ...weights), 0);
  let scale = MAX_WEIGHT_SCALE;
  while (Math.round(largest * scale) >= WEIGHT_LIMIT) scale /= 2;
  const round = (weight: number): number => (Math.sign(weight) * Math.round(Math.abs(weight) * scale)) / scale;
  return windows.map(({ start, weights }) => ({ start, weights: weights.map(round) }));
}

// Rounded to bytes before the horizontal scaling, as in Graft's native resizer.
function blendRows({ width, data }: Rgba, { start, weights }: Window): Uint8ClampedArray {
  const length = width * 4;
  const totals = new Float64Array(length);
  for (const [row, weight] of weights.entries())
    for (let at = 0, from = (start + row) * length; at < length; at++) totals[at] += weight * data[from + at];
  return new Uint8ClampedArray(totals.map(Math.round));
}

/** The mean of each 8 × 8 block, which is all that Graft decodes of a large JPEG for a model with `blockMeans`. */
function blockMeansOf(image: Rgba): Rgba {
  const [width, height] = [image.width, image.height].map((side) => Math.ceil(side / JPEG_BLOCK));
  const totals = new Float32Array(width * height * 4);
  for (let y = 0; y < height * JPEG_BLOCK; y++) {
    // A JPEG fills its last blocks by repeating the edge.
    const row = Math.min(y, image.height - 1) * image.width;
    const blockRow = Math.floor(y / JPEG_BLOCK) * width;
    for (let x = 0; x < width * JPEG_BLOCK; x++) {
      const from = (row + Math.min(x, image.width - 1)) * 4;
      const to = (blockRow + Math.floor(x / JPEG_BLOCK)) * 4;
      for (let channel = 0; channel < 3; channel++) totals[to + channel] += image.data[from + channel];
    }
  }
  return { width, height, data: new Uint8ClampedArray(totals.map((total) => total / JPEG_BLOCK ** 2)) };
}
