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
