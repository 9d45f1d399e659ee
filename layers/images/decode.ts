import { JsColorType, Transformer } from '@napi-rs/image';
import type { Sharp } from 'sharp';
import { messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';
import { grouped } from '../wording.js';
import { describeNonImage, type Format, formatOf } from './formats.js';
import { decodeHeic } from './heic.js';
import { ImageError, type Pixels } from './pixels.js';
import { conversionFor, convertColours } from './profiles.js';
import { loadSharp } from './sharp.js';

/** A file whose header has been read. */
export interface OpenImage {
  readonly width: number;
  readonly height: number;
  readonly grey: boolean;
  readonly alpha: boolean;
  /** A pipeline from the pixels of the first frame or page. */
  load(options?: { readonly ignoreProfile?: boolean }): Promise<Sharp>;
}

const BMP_OS2_HEADER = 12;

/** Opens a file of any format that Graft reads, and lets `use` decode it. @throws {ImageError} */
export async function withImage<T>(file: Uint8Array, use: (image: OpenImage) => Promise<T>): Promise<T> {
  const format = formatOf(file);
  if (!format) throw new ImageError(describeNonImage(file));
  try {
    return await use(format === 'bmp' ? openBmp(file) : await openWithSharp(file, format));
  } catch (error) {
    if (error instanceof ImageError) throw error;
    const cause = messageOf(error)
      .split('\n')[0]
      .replace(/^Input buffer has |[:\s]+$/g, '');
    throw new ImageError(`the ${format.toUpperCase()} is damaged or cut short (${cause})`);
  }
}

/** As a person sees it: turned as its EXIF data says, and on white where it is transparent. */
export function upright(image: Sharp): Sharp {
  return image.autoOrient().flatten({ background: 'white' });
}

/** A JPEG of at most `size` pixels a side. @throws {ImageError} */
export function thumbnailOf(file: Uint8Array, size: number): Promise<Uint8Array> {
  return withImage(file, async (image) =>
    upright(await image.load())
      .resize(size, size, { fit: 'inside', withoutEnlargement: true })
      .jpeg({ quality: 75 })
      .toBuffer(),
  );
}

async function openWithSharp(file: Uint8Array, format: Format): Promise<OpenImage> {
  const sharp = await loadSharp();
  // The default, 'warning', refuses many phones' JPEGs. 'error' still refuses truncated files.
  const options = { failOn: 'error', limitInputPixels: false } as const;
  const { width, height, channels, hasAlpha, space, icc } = await sharp(file, options).metadata();
  requireModest(width, height);
  const load: OpenImage['load'] = async ({ ignoreProfile = false } = {}) => {
    // Inks mean nothing without their profile.
    if (format !== 'heic') return sharp(file, { ...options, ignoreIcc: ignoreProfile && space !== 'cmyk' });
    const pixels = await decodeHeic(file);
    const conversion = icc && !ignoreProfile && (await conversionFor(icc));
    if (conversion instanceof Uint8Array) convertColours(pixels.data, conversion);
    return pipelineOf(pixels);
  };
  return { width, height, grey: channels <= 2, alpha: hasAlpha, load };
}

function openBmp(file: Uint8Array): OpenImage {
  const header = Buffer.from(file.subarray(0, 32));
  const [width, height] =
    header[14] === BMP_OS2_HEADER
      ? [header.readUInt16LE(18), header.readUInt16LE(20)]
      : [header.readUInt32LE(18), Math.abs(header.readInt32LE(22))];
  requireModest(width, height);
  // Only the decoder knows whether a fourth byte is alpha or padding.
  const image = new Transformer(file);
  const alpha = header[28] === 32 && image.metadataSync().colorType === JsColorType.Rgba8;
  const load = async (): Promise<Sharp> => {
    const data = await image.rawPixels();
    return pipelineOf({ width, height, channels: (data.length / (width * height)) as Pixels['channels'], data });
  };
  return { width, height, grey: false, alpha, load };
}

async function pipelineOf({ data, ...raw }: Pixels): Promise<Sharp> {
  return (await loadSharp())(data, { raw, limitInputPixels: false });
}

function requireModest(width: number, height: number): void {
  if (width * height <= LIMITS.imagePixels) return;
  throw new ImageError(
    `it is ${grouped(width)} × ${grouped(height)} pixels, over the limit of ${LIMITS.imagePixels / 1e6} megapixels; scale it down`,
  );
}
