import type { Compared } from '../comparison/against-baseline.js';
import type { SkippedFile } from '../datasets/dataset.js';
import type { PicturedPrediction, RocCurve } from '../learning/scores.js';
import type { Overlay } from './components.js';
import type { Evaluation } from './evaluation.js';

export const THUMBNAIL_SIZE = 160;

/** Data URIs by origin. Table rows have none, nor have files that are gone. */
export type Thumbnails = ReadonlyMap<string, string>;

export interface MistakeHeat {
  /** One for each mistake, unless its file is gone. Empty when the model has no map. */
  readonly overlays: readonly (Overlay | undefined)[];
  /** Why there are none, or what they leave out. */
  readonly note?: string;
}

export interface ReportData {
  readonly thumbnails?: Thumbnails;
  readonly heat?: MistakeHeat;
  readonly evaluation: Evaluation;
  /** One for each class that has test rows; with two classes, only the second's. */
  readonly curves: readonly RocCurve[];
  /** At most 24, spread over the classes. */
  readonly samples: readonly PicturedPrediction[];
  /** A few dozen, the most confident first; with several labels, a label at a time. */
  readonly mistakes: readonly PicturedPrediction[];
  /** All of them; the report shows the first ones. */
  readonly changes?: Compared['changes'];
  readonly skipped: readonly SkippedFile[];
}
