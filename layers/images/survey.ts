import { isNarrowGreyAvif } from './avif.js';
import { withImage } from './decode.js';
import { withRoomFor } from './decoding-limits.js';
import { formatOf } from './formats.js';
import { readHeader } from './headers.js';
import { extentOf } from './levels.js';
import { ImageError } from './pixels.js';
import { bulkOf, defaultBands, isDeep, openSamples, type Planes, type SampleLayout } from './samples.js';

/** What one image would need in order to be seen properly. */
export interface ImageTraits {
  readonly samples?: SampleLayout;
  /** Of its values, if they are deeper than 8 bits. */
  readonly extent?: readonly [number, number];
  /** The background against which it cannot be seen. */
  readonly vanishesOn?: 'white' | 'black';
  readonly isNarrowGrey?: boolean;
}

const PREVIEW_SIDE = 64;
// Against one background an image has under this share of the contrast that it has against the other.
const FAINT = 0.25;
const MIN_CONTRAST = 32;

/** A file that is not a usable image has no traits. */
export async function traitsOf(file: Uint8Array, bands?: readonly number[]): Promise<ImageTraits> {
  const format = formatOf(file);
  const isPlain = readHeader(Buffer.from(file.buffer, file.byteOffset, file.length))?.plain;
  if (format === undefined || format === 'jpeg' || isPlain) return {};
  try {
    const opened = await openSamples(file).catch(() => undefined);
    if (!opened)
      return { vanishesOn: await vanishingBackground(file), isNarrowGrey: format === 'avif' && isNarrowGreyAvif(file) };
    const { read, ...samples } = opened;
    const readPlanes = (): Promise<Planes> => read(bands ?? defaultBands(samples));
    const planes = isDeep(samples) ? await withRoomFor(bulkOf(samples), readPlanes).catch(() => undefined) : undefined;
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

function vanishingBackground(file: Uint8Array): Promise<ImageTraits['vanishesOn']> {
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

/** The widest spread of any channel. */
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
