import { isAnimated } from './animation.js';
import { isNarrowGreyAvif } from './avif.js';
import { withImage } from './decode.js';
import { withDecodeMemory } from './decoding-limits.js';
import { formatOf } from './formats.js';
import { readHeader } from './headers.js';
import { extentOf } from './levels.js';
import { ImageError } from './pixels.js';
import { decodeSizeOf, defaultBands, isDeep, openSamples, type Planes, type SampleLayout } from './samples.js';

/** The facts about one image from which a data set's `PixelRules` are chosen. */
export interface ImageTraits {
  readonly samples?: SampleLayout;
  /** The lowest and highest of its values, if they have more than 8 bits. */
  readonly extent?: readonly [number, number];
  /** For an image with transparency, the background on which its content would be invisible. */
  readonly vanishesOn?: 'white' | 'black';
  /** Whether it is a monochrome AVIF with limited range. */
  readonly isNarrowGrey?: boolean;
  readonly isAnimated?: boolean;
}

const PREVIEW_SIDE = 64;
// An image vanishes on a background if its contrast there is under this share of its contrast on the other one.
const FAINT = 0.25;
const MIN_CONTRAST = 32;

/** A file that is not a usable image has no traits. */
export async function traitsOf(file: Uint8Array, bands?: readonly number[]): Promise<ImageTraits> {
  const traits = await findPixelTraits(file, bands);
  return (await isAnimated(file)) ? { ...traits, isAnimated: true } : traits;
}

async function findPixelTraits(file: Uint8Array, bands?: readonly number[]): Promise<ImageTraits> {
  const format = formatOf(file);
  const isPlain = readHeader(Buffer.from(file.buffer, file.byteOffset, file.length))?.plain;
  if (format === undefined || format === 'jpeg' || isPlain) return {};
  try {
    const opened = await openSamples(file).catch(() => undefined);
    if (!opened)
      return { vanishesOn: await vanishingBackground(file), isNarrowGrey: format === 'avif' && isNarrowGreyAvif(file) };
    const { read, ...samples } = opened;
    const readPlanes = (): Promise<Planes> => read(bands ?? defaultBands(samples));
    const planes = isDeep(samples)
      ? await withDecodeMemory(decodeSizeOf(samples), readPlanes).catch(() => undefined)
      : undefined;
    const mayHaveAlpha = planes ? planes.alpha !== undefined : !isDeep(samples) && [1, 3].includes(samples.bands);
    return {
      samples,
      extent: planes && extentOf(samples, planes),
      vanishesOn: mayHaveAlpha ? await vanishingBackground(file) : undefined,
    };
  } catch (error) {
    if (error instanceof ImageError) return {};
    throw error;
  }
}

/** The background on which an image's content would be invisible, if it has transparency. */
export function vanishingBackground(file: Uint8Array): Promise<ImageTraits['vanishesOn']> {
  return withImage(file, async (image) => {
    if (!image.alpha) return undefined;
    const preview = (await image.load()).resize(PREVIEW_SIDE, PREVIEW_SIDE, { fit: 'fill', kernel: 'nearest' });
    const pixels = await preview.toColourspace('srgb').ensureAlpha().raw().toBuffer();
    const [onWhite, onBlack] = [255, 0].map((background) => contrastOn(background, pixels));
    if (Math.max(onWhite, onBlack) < MIN_CONTRAST) return undefined;
    if (onWhite < FAINT * onBlack) return 'white';
    return onBlack < FAINT * onWhite ? 'black' : undefined;
  });
}

/** The contrast of RGBA pixels drawn on a background: the largest range of levels in any channel. */
function contrastOn(background: number, pixels: Uint8Array): number {
  const spreads = [0, 1, 2].map((channel) => {
    const levels = Array.from({ length: pixels.length / 4 }, (_, at) => {
      const opacity = pixels[at * 4 + 3] / 255;
      return pixels[at * 4 + channel] * opacity + background * (1 - opacity);
    });
    return Math.max(...levels) - Math.min(...levels);
  });
  return Math.max(...spreads);
}
