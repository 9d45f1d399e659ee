/**
 * How an image is made square: stretched, cut to its centre, or set on a grey square. `squash` and `border` are timm's
 * forms of `fill` and `pad`, which then keep only the centre. They come only from a network's own files.
 */
export const FITS = ['fill', 'crop', 'pad', 'squash', 'border'] as const;
export type Fit = (typeof FITS)[number];

/** Pillow's filters of these names. All but `nearest` are antialiased. */
export const FILTERS = ['bilinear', 'bicubic', 'lanczos', 'nearest'] as const;
export type Filter = (typeof FILTERS)[number];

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
