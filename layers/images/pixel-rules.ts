/** How a data set's samples become the 8-bit RGB that a network sees. One set of rules holds for all its images. */
export interface PixelRules {
  /** The samples that are black and white, in images of more than 8 bits. @default all that the type can hold */
  readonly range?: readonly number[];
  /** Whether the range is for 8-bit images too. */
  readonly rangesBytes?: boolean;
  /** One or three bands, or pages, counted from 1. @default the first three, or the first */
  readonly bands?: readonly number[];
  /** The grey level behind what is transparent. @default 255 */
  readonly background?: number;
}
