import { LIMITS } from '../limits.js';
import { grouped } from '../wording.js';

/** How an image is made square: stretched, cut to its centre, or set on a grey square. */
export type Fit = 'fill' | 'crop' | 'pad';

/** Eight bits a sample, rows from the top, channels interleaved. */
export interface Pixels {
  readonly width: number;
  readonly height: number;
  readonly channels: 1 | 2 | 3 | 4;
  readonly data: Uint8Array;
}

/** A file's content is not a usable image. The message is the reason, without the file's name. */
export class ImageError extends Error {
  override readonly name: string = 'ImageError';
}

export function requireModest(width: number, height: number): void {
  if (width * height <= LIMITS.imagePixels) return;
  throw new ImageError(
    `it is ${grouped(width)} × ${grouped(height)} pixels, over the limit of ${LIMITS.imagePixels / 1e6} megapixels; scale it down`,
  );
}
