import type { TwinFeatures } from '../audit/twins.js';
import type { Dataset } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { Columns } from '../features/columns.js';
import type { FeatureOrigin } from '../features/feature-tables.js';
import type { Matrix } from '../learning/matrix.js';
import type { FeatureSpec, NetworkSpec } from '../networks/spec.js';
import type { DataSplit } from '../tasks/task.js';

export interface Featurizing {
  /** Distinct images that this run put through a network, counted once for each way that was tried. */
  readonly computed: number;
  /** Distinct images whose features were in the cache. */
  readonly cached: number;
  readonly devices: readonly ('cpu' | 'cuda')[];
}

/** Where a fit gets its rows' features. */
export interface FeatureSource<Row extends Grouped = Grouped> {
  /** All the rows that it has features for. */
  readonly rows: readonly Row[];
  /** What messages call one example. */
  readonly noun: 'image' | 'row';
  /** For a table, what a model must remember to get the same features again. */
  readonly featureOrigin?: FeatureOrigin;
  /**
   * The features of each view of each row, in the order given. It reads them all, so ask once for all that are needed.
   */
  featuresOf(rows: readonly Row[], spec?: FeatureSpec, columns?: Columns): Promise<Matrix>;
  /** For images, how many features one network gives on one view. */
  widthOf?(extractor: NetworkSpec): number;
  /** For images, a 16 × 16 thumbnail of each, as the spec's first network saw it. */
  sketchesOf?(rows: readonly Row[], spec: FeatureSpec): Promise<Uint8Array[]>;
  /** For images, the time of one through all a spec's networks on one core, if that was measured. */
  secondsPerImage?(spec: FeatureSpec): number | undefined;
}

/** The rows that a model is fitted on, in their folds. */
export interface TrainingRows extends Pick<DataSplit, 'labels' | 'train'> {
  readonly source: FeatureSource;
}

/** The usable examples of a run. */
export interface Examples<Row extends Grouped = Grouped> extends FeatureSource<Row>, Omit<Dataset, 'files'> {
  readonly featurizing?: Featurizing;
  readonly twinFeatures: TwinFeatures;
}
