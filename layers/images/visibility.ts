/** Refuses an image whose content is lost on the way to 8 bits. A network would give it a confident label all the same. */

import { withDecodeMemory } from './decoding-limits.js';
import { extentOf, fullRangeOf, isDim } from './levels.js';
import type { PixelRules } from './pixel-rules.js';
import { ImageError } from './pixels.js';
import { decodeSizeOf, defaultBands, isDeep, openSamples, type Planes, type SampleLayout } from './samples.js';
import { vanishingBackground } from './survey.js';

const PIXELS_TO_SORT = 2000;
// A little over the quarter of 255 levels that `isDim` allows.
const FAINT_LEVELS = 72;
// Each 8-bit level becomes a multiple of this when a picture is saved with 16 bits.
const BYTE_STEP = 257;

/**
 * `pixels` are the file's decoded RGBX pixels. Only when those look faint or washed out is the file read again, to
 * see whether it really is so. @throws {ImageError}
 */
export async function requireVisible(file: Uint8Array, pixels: Uint8Array, rules?: PixelRules): Promise<void> {
  const levels = sampleLevels(pixels);
  const levelAt = (share: number): number => levels[Math.floor(share * (levels.length - 1))];
  if (levelAt(0.99) - levelAt(0.01) > FAINT_LEVELS && levelAt(0.6) < 255) return;
  await requireValuesInRange(file, rules);
  const background = rules?.background ?? 255;
  if (!pixels.every((level, at) => at % 4 === 3 || level === background)) return;
  const colour = await vanishingBackground(file).catch(() => undefined);
  if (colour !== (background === 255 ? 'white' : 'black')) return;
  throw new ImageError(
    `it is ${colour} on transparent, and comes out blank on the model's ${colour} background. Give it a background, or train on such images`,
  );
}

function sampleLevels(pixels: Uint8Array): Uint8Array {
  // The step is odd, because an even one could land on the same few columns in every row.
  const step = 4 * (Math.floor(pixels.length / 4 / PIXELS_TO_SORT) | 1);
  const levels: number[] = [];
  for (let at = 0; at < pixels.length; at += step) levels.push(pixels[at], pixels[at + 1], pixels[at + 2]);
  return Uint8Array.from(levels).sort();
}

async function requireValuesInRange(file: Uint8Array, rules?: PixelRules): Promise<void> {
  const samples = await openSamples(file);
  if (!samples || !isDeep(samples)) return;
  const readPlanes = (): Promise<Planes> => samples.read(rules?.bands ?? defaultBands(samples));
  const planes = await withDecodeMemory(decodeSizeOf(samples), readPlanes).catch(() => undefined);
  const extent = planes && extentOf(samples, planes);
  // A shape may be drawn by its transparency alone.
  if (!extent || (planes.alpha && !everyValue([planes.alpha], (value) => value === planes.alpha?.[0]))) return;
  const range = rules?.range ?? assumedRange(samples, rules);
  const isLost = rules?.range ? isFlattened(extent, range) : hasAnotherScale(samples, planes, extent, range);
  if (!isLost && !isWashedOut(planes, extent, range)) return;
  const [low, high] = extent.map((value) => Number(value.toPrecision(5)));
  throw new ImageError(
    `its ${samples.bits}-bit values run from ${low} to ${high}, and the model takes ${range[0]} to ${range[1]} as black to white. Convert it to 8 bits, or train on such images. For a network that Graft did not train, give --pixel-range`,
  );
}

// With no rules libvips decodes the file, and takes grey floats as levels from 0 to 255.
function assumedRange(samples: SampleLayout, rules?: PixelRules): readonly number[] {
  return !rules && samples.type === 'float' && !samples.isColour ? [0, 255] : fullRangeOf(samples);
}

/** With no recorded range, a file must use the range of its type, unless it is an 8-bit picture saved with more bits. */
function hasAnotherScale(
  { type }: SampleLayout,
  { bands }: Planes,
  extent: readonly number[],
  range: readonly number[],
): boolean {
  return type === 'signed' || (isDim(extent, range) && !everyValue(bands, (value) => value % BYTE_STEP === 0));
}

/** A recorded range is the data set's, in which dim images may be usual. So only one that becomes a flat colour is lost. */
function isFlattened([low, high]: readonly number[], [black, white]: readonly number[]): boolean {
  return low < high && Math.min(high, white) - Math.max(low, black) < (white - black) / 255;
}

/** Whether most values are over twice as bright as white, as when a model of 12-bit images gets a 16-bit one. */
function isWashedOut(
  { bands: [plane] }: Planes,
  [, high]: readonly number[],
  [black, white]: readonly number[],
): boolean {
  let count = 0;
  // Values above the image's extent are no-data marks and hot pixels.
  for (let at = 0; at < plane.length; at++) if (plane[at] > 2 * white - black && plane[at] <= high) count++;
  return count > plane.length / 2;
}

function everyValue(planes: readonly ArrayLike<number>[], test: (value: number) => boolean): boolean {
  for (const plane of planes) for (let at = 0; at < plane.length; at++) if (!test(plane[at])) return false;
  return true;
}
