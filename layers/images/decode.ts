import type { Metadata, Sharp, SharpOptions } from 'sharp';
import { messageOf } from '../errors.js';
import { ImageError } from './pixels.js';
import { loadSharp } from './sharp.js';

/** Opens a file with sharp and lets `finish` decode it. @throws {ImageError} */
export async function decodeWith<T>(
  file: Uint8Array,
  options: SharpOptions,
  finish: (image: Sharp, metadata: Metadata) => Promise<T>,
): Promise<T> {
  const sharp = await loadSharp();
  try {
    if (file.length === 0) throw new ImageError('the file is empty');
    // The default, 'warning', refuses many phones' JPEGs. 'error' still refuses truncated files.
    const image = sharp(file, { failOn: 'error', ...options });
    return await finish(image, await image.metadata());
  } catch (error) {
    throw error instanceof ImageError
      ? error
      : new ImageError(`the image is damaged (${messageOf(error).split('\n')[0]})`);
  }
}

/** As a person sees it: turned as its EXIF data says, and on white where it is transparent. */
export function upright(image: Sharp): Sharp {
  return image.autoOrient().flatten({ background: 'white' });
}

/** A JPEG of at most `size` pixels a side. @throws {ImageError} */
export function thumbnailOf(file: Uint8Array, size: number): Promise<Uint8Array> {
  return decodeWith(file, {}, (image) =>
    upright(image).resize(size, size, { fit: 'inside', withoutEnlargement: true }).jpeg({ quality: 75 }).toBuffer(),
  );
}
