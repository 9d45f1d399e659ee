import type { Pixels } from './pixels.js';
import type { Planes, SampleLayout } from './samples.js';

/** The lowest and highest values of a sample type. Floats are taken to run from 0 to 1. */
export function fullRangeOf({ bits, type }: Pick<SampleLayout, 'bits' | 'type'>): [number, number] {
  if (type === 'float') return [0, 1];
  return type === 'signed' ? [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1] : [0, 2 ** bits - 1];
}

/**
 * Scales samples to 8-bit pixels, so that the given range runs from black to white. Missing (no-data) samples are
 * black.
 */
export function toEightBit(layout: SampleLayout, { bands, alpha }: Planes, [black, white]: readonly number[]): Pixels {
  const { width, height, isInverted, missing } = layout;
  const channels = (bands.length + (alpha ? 1 : 0)) as Pixels['channels'];
  // A clamped array rounds, clips to the range 0 to 255, and stores NaN as 0.
  const data = new Uint8ClampedArray(width * height * channels);
  const write = (plane: ArrayLike<number>, channel: number, zero: number, factor: number): void => {
    for (let at = 0; at < plane.length; at++)
      if (plane[at] !== missing) data[at * channels + channel] = (plane[at] - zero) * factor;
  };
  const factor = 255 / (white - black);
  for (const [channel, plane] of bands.entries())
    write(plane, channel, isInverted ? white : black, isInverted ? -factor : factor);
  if (alpha) write(alpha, bands.length, 0, 255 / fullRangeOf(layout)[1]);
  return { width, height, channels, data: new Uint8Array(data.buffer) };
}

const VALUES_TO_SORT = 20_000;
// The share of values that is ignored at each end, so that a few hot or dead pixels do not set the range.
const TAIL = 0.0005;
// Common no-data values, which tools write where there is no measurement.
const NO_DATA_VALUES: ReadonlySet<number> = new Set([-9999, -32768, -32767, 32767, 65535]);
const HUGE = 1e30;

/** The lowest and highest of one image's values, without outliers and no-data values. Undefined if no value is left. */
export function extentOf({ missing }: SampleLayout, { bands }: Planes): [number, number] | undefined {
  const values: number[] = [];
  for (const plane of bands) {
    // The step is odd, because an even one could land on the same few columns in every row.
    const step = Math.floor((plane.length * bands.length) / VALUES_TO_SORT) | 1;
    for (let at = 0; at < plane.length; at += step)
      if (Math.abs(plane[at]) < HUGE && plane[at] !== missing) values.push(plane[at]);
  }
  const measured = values.filter((value) => !NO_DATA_VALUES.has(value));
  // No-data values are kept when little else is left: in a 16-bit black-on-white image, 65,535 is just white.
  const sorted = Float64Array.from(new Set(measured).size > 2 ? measured : values).sort();
  const tail = Math.floor(sorted.length * TAIL);
  return sorted.length === 0 ? undefined : [sorted[tail], sorted[sorted.length - 1 - tail]];
}

/** Whether an image's values stay in the lowest quarter of a range, as those of 14 bits or fewer do in a 16-bit file. */
export function isDim([, high]: readonly number[], [black, white]: readonly number[]): boolean {
  return high - black <= (white - black) / 4;
}

const USUAL_RANGES: readonly (readonly [number, number])[] = [
  [0, 1],
  [-1, 1],
  ...[8, 10, 12, 14, 16].map((bits) => [0, 2 ** bits - 1] as const),
  [-32768, 32767],
];

/** A range that covers all these extents. It is rounded outwards, so that it stays the same as a data set grows. */
export function rangeFor(extents: readonly (readonly [number, number])[]): readonly number[] {
  const low = Math.min(...extents.map(([first]) => first));
  const high = Math.max(...extents.map(([, last]) => last));
  const usual = USUAL_RANGES.find(
    ([black, white]) => black <= low && high <= white && high - low > (white - black) / 2,
  );
  if (usual) return usual;
  if (low === high) return [Math.min(low, 0), Math.max(high, 1)];
  const step = 10 ** Math.floor(Math.log10((high - low) / 5));
  return [Math.floor(low / step), Math.ceil(high / step)].map((steps) => Number((steps * step).toPrecision(12)));
}
