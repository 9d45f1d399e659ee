import type { Fit } from '../images/pixels.js';

export type Precision = 'int8' | 'fp32';

/** All that fixes an image's features. A head is valid only on features with the spec that it was fitted on. */
export interface FeatureSpec {
  readonly backbone: string;
  /** Identifies the backbone's weights. */
  readonly digest: string;
  /** The side of the square that the network sees, in pixels. */
  readonly size: number;
  readonly fit: Fit;
  readonly precision: Precision;
  /** Numbers the recipe from file to features: resizing, pooling and int8 ranges. */
  readonly revision: number;
}
