import type { FeatureScan } from '../audit/near-duplicates.js';
import type { Dataset } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { Columns } from '../features/columns.js';
import type { Recipe } from '../features/feature-tables.js';
import type { Matrix } from '../learning/matrix.js';
import type { Prior } from '../learning/prior.js';
import type { TwinRule } from '../networks/family.js';
import type { FeatureSpec, NetworkSpec } from '../networks/spec.js';
import type { Featurizing } from '../reports/evaluation.js';
import type { TaskName } from '../tasks/tasks.js';

/** The usable examples of a run. */
export interface Examples<Row extends Grouped = Grouped> extends Omit<Dataset, 'files'> {
  /** @default 'single-label' */
  readonly task?: TaskName;
  readonly rows: readonly Row[];
  /** What messages call one example. */
  readonly noun: 'image' | 'row';
  /** For a table, what a model must remember to get the same features again. */
  readonly recipe?: Recipe;
  /** The zero-shot prior, if a review started from the classes' names. */
  readonly prior?: Prior;
  readonly featurizing?: Featurizing;
  /**
   * The features of each view of each row, in the order given. It reads them all, so ask once for all that are needed.
   */
  featuresOf(rows: readonly Row[], spec?: FeatureSpec, columns?: Columns): Promise<Matrix>;
  /** The features by which twins are recognised: those of the first network, for which the rule's thresholds hold. */
  readonly twinFeatures: { readonly groups: readonly number[]; readonly rule: TwinRule; readonly scan: FeatureScan };
  /** For images, how many features one network gives on one view. */
  widthOf?(extractor: NetworkSpec): number;
  /** For images, a 16 × 16 thumbnail of each, as the spec's first network saw it. */
  sketchesOf?(rows: readonly Row[], spec: FeatureSpec): Promise<Uint8Array[]>;
}
