import type { GeoTIFFImage } from 'geotiff';
import { counted } from '../wording.js';
import { type DecodeSize, requireWithinPixelLimit } from './decoding-limits.js';
import { formatOf } from './formats.js';
import { openNetpbm } from './netpbm.js';
import { ImageError, type Pixels } from './pixels.js';
import { loadSharp } from './sharp.js';
import { planesOf } from './tiff-planes.js';

/** How a TIFF, PNG or Netpbm file stores its raw samples. A sample is one band's value for one pixel. */
export interface SampleLayout {
  readonly width: number;
  readonly height: number;
  readonly bits: number;
  readonly type: 'unsigned' | 'signed' | 'float';
  /** The number of bands, not counting alpha. */
  readonly bands: number;
  /** Whether the file says that its first three bands are red, green and blue. */
  readonly isColour: boolean;
  readonly pages: number;
  /** The EXIF orientation, from 1 to 8. */
  readonly orientation: number;
  /** Whether the lowest value is white. */
  readonly isInverted: boolean;
  /** The value that marks a missing sample. */
  readonly missing?: number;
}

export interface Planes {
  readonly bands: readonly ArrayLike<number>[];
  readonly alpha?: ArrayLike<number>;
}

export interface SampleFile extends SampleLayout {
  /**
   * Decodes these bands, counted from 1. In a TIFF with one band on each page, the numbers are pages. @throws
   * {ImageError}
   */
  read(bands: readonly number[]): Promise<Planes>;
}

const PHOTOMETRIC = { whiteIsZero: 0, blackIsZero: 1, rgb: 2 } as const;
const SAMPLE_TYPES: Readonly<Record<number, SampleLayout['type']>> = { 2: 'signed', 3: 'float' };
const ALPHA_KINDS: readonly number[] = [1, 2];
const ONE_PLAIN_PAGE = { type: 'unsigned', pages: 1, isInverted: false } as const;
const PNG = { bitsAt: 24, colourTypeAt: 25 } as const;

/**
 * Opens a TIFF, or a PNG or Netpbm file of over 8 bits, for its raw samples. Undefined for other files, and for CMYK,
 * palette and YCbCr TIFFs, which are read as ordinary pictures.
 */
export async function openSamples(file: Uint8Array): Promise<SampleFile | undefined> {
  const format = formatOf(file);
  if (format === 'png' && file[PNG.bitsAt] === 16) return openDeepPng(file);
  if (format === 'netpbm') return openDeepNetpbm(file);
  // What cannot be parsed here goes to sharp, which says what is wrong.
  return format === 'tiff' ? openTiff(file).catch(() => undefined) : undefined;
}

/** Whether the samples need scaling to become 8-bit pixels: they have more bits, or are signed or floats. */
export function isDeep({ bits, type }: SampleLayout): boolean {
  return bits > 8 || type !== 'unsigned';
}

export function defaultBands({ bands }: SampleLayout): number[] {
  return bands >= 3 ? [1, 2, 3] : [1];
}

/** All the bands count towards the memory, because the decoder reads them all whichever are wanted. */
export function decodeSizeOf({ width, height, bands }: Pick<SampleLayout, 'width' | 'height' | 'bands'>): DecodeSize {
  return { width, height, bands, kind: 'deep or many-band' };
}

function requireBands(wanted: readonly number[], count: number, noun: string): void {
  const highest = Math.max(...wanted);
  if (highest > count) throw new ImageError(`it has ${counted(count, noun)}, and --bands asks for number ${highest}`);
}

async function openTiff(file: Uint8Array): Promise<SampleFile | undefined> {
  const { fromArrayBuffer } = await import('geotiff');
  const isWholeBuffer = file.byteLength === file.buffer.byteLength;
  const tiff = await fromArrayBuffer((isWholeBuffer ? file : new Uint8Array(file)).buffer as ArrayBuffer);
  const first = await tiff.getImage(0);
  const tag = async (name: 'PhotometricInterpretation' | 'ExtraSamples' | 'Orientation'): Promise<number[]> =>
    numbersOf(await first.fileDirectory.loadValue(name));
  const [photometric] = await tag('PhotometricInterpretation');
  const extras = await tag('ExtraSamples');
  const [orientation = 1] = await tag('Orientation');
  if (photometric > PHOTOMETRIC.rgb) return undefined;
  const width = first.getWidth();
  const height = first.getHeight();
  const samples = first.getSamplesPerPixel();
  const alphaAt = extras.findIndex((kind) => ALPHA_KINDS.includes(kind));
  const alpha = alphaAt < 0 ? undefined : samples - extras.length + alphaAt;
  const colours = [...Array(samples).keys()].filter((sample) => sample !== alpha);

  // Smaller pages are previews of the first.
  const pages: GeoTIFFImage[] = [];
  for (let at = 0, count = await tiff.getImageCount(); at < count; at++) {
    const page = await tiff.getImage(at);
    if (page.getWidth() === width && page.getHeight() === height) pages.push(page);
  }
  const read = async (bands: readonly number[]): Promise<Planes> => {
    requireWithinPixelLimit(decodeSizeOf({ width, height, bands: Math.max(colours.length, bands.length) }));
    if (colours.length === 1 && pages.length > 1) {
      requireBands(bands, pages.length, 'page');
      return {
        bands: (await Promise.all(bands.map((page) => planesOf(pages[page - 1], [0])))).map(([plane]) => plane),
      };
    }
    requireBands(bands, colours.length, 'band');
    const planes = await planesOf(first, [
      ...bands.map((band) => colours[band - 1]),
      ...(alpha === undefined ? [] : [alpha]),
    ]);
    return { bands: planes.slice(0, bands.length), alpha: planes[bands.length] };
  };
  return {
    width,
    height,
    bits: first.getBitsPerSample(),
    type: SAMPLE_TYPES[first.getSampleFormat()] ?? 'unsigned',
    bands: colours.length,
    isColour: photometric === PHOTOMETRIC.rgb,
    pages: pages.length,
    orientation,
    isInverted: photometric === PHOTOMETRIC.whiteIsZero,
    missing: first.getGDALNoData() ?? undefined,
    read,
  };
}

function numbersOf(value: unknown): number[] {
  return typeof value === 'number' ? [value] : Array.from((value ?? []) as ArrayLike<number>);
}

async function openDeepPng(file: Uint8Array): Promise<SampleFile> {
  const image = (await loadSharp())(file, { failOn: 'error', limitInputPixels: false, ignoreIcc: true });
  const { width, height, hasAlpha, isProgressive, orientation = 1 } = await image.metadata();
  const isColour = (file[PNG.colourTypeAt] & 2) !== 0;
  const layout = { width, height, bits: 16, bands: isColour ? 3 : 1, isColour, orientation };
  const read = async (bands: readonly number[]): Promise<Planes> => {
    requireWithinPixelLimit(decodeSizeOf(layout));
    if (isProgressive) requireWithinPixelLimit({ width, height, kind: 'interlaced PNG' });
    requireBands(bands, layout.bands, 'band');
    const data = await image.toColourspace('rgb16').raw({ depth: 'ushort' }).toBuffer();
    return planesIn(new Uint16Array(data.buffer, data.byteOffset, data.length / 2), hasAlpha ? 4 : 3, bands);
  };
  return { ...ONE_PLAIN_PAGE, ...layout, read };
}

function openDeepNetpbm(file: Uint8Array): SampleFile | undefined {
  const { width, height, channels, isDeep: hasDeepSamples, decode } = openNetpbm(file);
  if (!hasDeepSamples) return undefined;
  const layout = { width, height, bits: 16, bands: channels, isColour: channels === 3, orientation: 1 };
  const read = async (bands: readonly number[]): Promise<Planes> => {
    requireWithinPixelLimit(decodeSizeOf(layout));
    requireBands(bands, channels, 'band');
    return planesIn(await decode(), channels, bands);
  };
  return { ...ONE_PLAIN_PAGE, ...layout, read };
}

/** Presents decoded 8-bit RGB or RGBA pixels as a file of samples. */
export function samplesOfPixels({ width, height, channels, data }: Pixels): SampleFile {
  const read = async (bands: readonly number[]): Promise<Planes> => {
    requireBands(bands, 3, 'band');
    return planesIn(data, channels, bands);
  };
  return { ...ONE_PLAIN_PAGE, width, height, bits: 8, bands: 3, isColour: true, orientation: 1, read };
}

function planesIn(interleaved: Uint8Array | Uint16Array, channels: number, bands: readonly number[]): Planes {
  const planeOf = (channel: number): Uint16Array => {
    const plane = new Uint16Array(interleaved.length / channels);
    for (let at = 0; at < plane.length; at++) plane[at] = interleaved[at * channels + channel];
    return plane;
  };
  return { bands: bands.map((band) => planeOf(band - 1)), alpha: channels === 4 ? planeOf(3) : undefined };
}
