import type { ImageFile } from '../datasets/dataset.js';
import type { Observation } from './observation.js';

/** All that is kept of an image once it has been through the model. */
export interface ObservedImage {
  readonly file: ImageFile;
  readonly observation: Observation;
}
