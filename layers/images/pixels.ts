/** How an image is made square: stretched, cut to its centre, or set on a grey square. */
export type Fit = 'fill' | 'crop' | 'pad';

/** Eight bits a sample, rows from the top, channels interleaved: grey, RGB or RGBA. */
export interface Pixels {
  readonly width: number;
  readonly height: number;
  readonly channels: number;
  readonly data: Uint8Array;
}
