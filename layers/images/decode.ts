import sharp, { type Sharp } from 'sharp';
import { messageOf } from '../errors.js';
import { readJpegHeader } from './jpeg-header.js';
import { type Fit, ImageError, type Pixels } from './pixels.js';
import { isSrgb } from './srgb.js';

const SHARP_FITS = { fill: 'fill', crop: 'cover', pad: 'inside' } as const;
// Above this many source pixels for each one kept, libvips' shrink-on-load and streaming beat a full decode.
const MAX_UNSHRUNK_RATIO = 8;

/**
 * Decodes to upright sRGB on white. A large image comes back already scaled for `size` and `fit`.
 * @throws {ImageError}
 */
export function decodeForNetwork(file: Uint8Array, size: number, fit: Fit): Promise<Pixels> {
  return decoding(file, async (image, area) => {
    if (area > MAX_UNSHRUNK_RATIO * size * size) image.resize(size, size, { fit: SHARP_FITS[fit], kernel: 'linear' });
    const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
    return { width: info.width, height: info.height, channels: info.channels, data };
  });
}

/** A JPEG of at most `size` pixels a side. @throws {ImageError} */
export function thumbnailOf(file: Uint8Array, size: number): Promise<Uint8Array> {
  return decoding(file, (image) =>
    image.resize(size, size, { fit: 'inside', withoutEnlargement: true }).jpeg({ quality: 75 }).toBuffer(),
  );
}

async function decoding<T>(file: Uint8Array, finish: (image: Sharp, area: number) => Promise<T>): Promise<T> {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.byteLength);
  try {
    if (bytes.length === 0) throw new ImageError('the file is empty');
    const jpeg = readJpegHeader(bytes);
    const { width, height } = jpeg ?? (await sharp(bytes).metadata());
    const ignoreIcc = jpeg?.profile !== undefined && jpeg.components === 3 && (await isSrgb(jpeg.profile));
    // The default, 'warning', refuses many phones' JPEGs. 'error' still refuses truncated files.
    const image = sharp(bytes, { failOn: 'error', autoOrient: true, ignoreIcc });
    return await finish(image.flatten({ background: 'white' }), width * height);
  } catch (error) {
    throw error instanceof ImageError
      ? error
      : new ImageError(`the image is damaged (${messageOf(error).split('\n')[0]})`);
  }
}
