import { sum } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import type { ClassCount } from '../datasets/classes.js';
import type { Dataset, FoundFile, ImageFile, Labelled } from '../datasets/dataset.js';
import type { PackFile } from '../features/feature-cache.js';
import { extractorsOf } from '../features/views.js';
import type { Pixels } from '../images/pixels.js';
import { MODEL_FILE } from '../models/model.js';
import type { Placement } from '../networks/running/image-network.js';
import type { NetworkSpec } from '../networks/spec.js';
import { type FeatureSpec, identityOf } from '../networks/spec.js';
import type { OptionalColumns } from '../rows/job.js';
import type { Store } from '../storage/store.js';
import type { PlannedRecipe, TrainingRecipe } from '../training/recipe.js';
import type { WeightStore } from '../weights/weight-store.js';

/** Where one run's steps read and write. They share nothing else, so each may run on another machine. */
export interface Run {
  readonly id: string;
  /** The folder for the files in `WORK`. */
  readonly work: Store;
  readonly out: Store;
  readonly cache: Store;
  readonly weightStore: WeightStore;
  readonly notify: Listener;
  /** Stops a run on this machine. */
  readonly signal?: AbortSignal;
  /** Resized copies of large images, by origin, so that the report need not decode them again. Only in a local run. */
  readonly previews?: Map<string, Pixels>;
}

/** What the steps leave for each other. */
export const WORK = {
  staged: 'staged.json',
  /** From a client on another machine: the `LocalPlaces` that the report must hide. */
  places: 'places.json',
  predictor: 'predictor.json',
  plan: 'plan.json',
  /** The model that the run is compared with, and its `BaselineRecord`. */
  baseline: 'baseline.json',
  baselineRecord: 'baseline-record.json',
  /** The name that the run publishes under, and the version that was live as it began. */
  publishing: 'publishing.json',
  examples: (file: number): string => `examples/${file}.json`,
  /** The input and the output of a container that plans. */
  request: 'request.json',
  planned: 'planned.json',
  rows: 'rows',
  /** What each chunk of `predict` adds to the sample that is checked for drift. */
  observations: 'observations',
  outline: 'outline.json',
  partition: (partition: number): string => `partitions/${partition}.json`,
  receipts: 'receipts',
  candidates: 'candidates',
  /** The report's data, without its pictures. */
  scored: 'scored.json',
} as const;

/** A run's results, in the order in which they are written: the evaluation last, as the sign that all are there. */
export const RESULTS = {
  model: MODEL_FILE,
  /** Only from training on images. */
  examples: 'examples.csv',
  /** Only if a review had a part in the examples. */
  originals: 'original-labels.csv',
  predictions: 'predictions.csv',
  skipped: 'skipped.csv',
  report: 'report.html',
  evaluation: 'evaluation.json',
} as const;

/** The table of labels that a review writes. */
export const LABELS_FILE = 'labels.csv';

/** What a client worked out on its own machine and uploaded, which the plan then takes as it is. */
export interface Staged {
  readonly dataset?: Dataset;
  readonly inputs?: Dataset<FoundFile>;
  /** For training. Any other command's model or network is in `WORK.predictor`. */
  readonly networks?: readonly FeatureSpec[];
  readonly kept?: Partial<TrainingRecipe>;
}

export interface Example extends Labelled {
  /** The image's key in the feature cache. */
  readonly cacheKey: string;
}

/** A feature extractor, which is one network on one view of the images. */
export interface PlannedExtractor {
  readonly spec: NetworkSpec;
  /** The packs that already held some of the run's images when the plan was made. */
  readonly packs: readonly PackFile[];
  /** The time of one forward pass. Absent for a network that the plan could not time. */
  readonly seconds?: number;
}

export interface ImagePlan extends Omit<Dataset, 'files'> {
  readonly extractors: readonly PlannedExtractor[];
  readonly examples: readonly Example[];
}

export interface Plan {
  readonly request: Request<'train' | 'evaluate'>;
  /** Absent when the data is a table of features, which the train step reads for itself. */
  readonly images?: ImagePlan;
  /** Absent when a saved model is evaluated. */
  readonly recipe?: PlannedRecipe;
}

export function extractorIndexOf({ images }: Plan, extractor: NetworkSpec): number {
  return images?.extractors.findIndex(({ spec }) => identityOf(spec) === identityOf(extractor)) ?? -1;
}

/** The time of one image through all a spec's networks on one core. Undefined unless the plan timed them all. */
export function secondsPerImage(plan: Plan, spec: FeatureSpec): number | undefined {
  const seconds = extractorsOf(spec).map(
    (extractor) => plan.images?.extractors[extractorIndexOf(plan, extractor)].seconds,
  );
  return seconds.every((each) => each !== undefined) ? sum(seconds) : undefined;
}

export interface RowPlan {
  readonly request: Request<'predict' | 'featurize' | 'apply'>;
  /** Absent when the data is a table. */
  readonly images?: OptionalColumns;
  readonly imageCount?: number;
}

/** The file that holds a `RowSummary`, beside the rows in a run's results. */
export const ROW_SUMMARY = 'summary.json';

export interface RowSummary {
  readonly formatVersion: number;
  readonly out: string;
  readonly rows: number;
  readonly errors: number;
  readonly unfamiliar?: number;
  /** Whether `predict` found drift. Absent if it could not tell. */
  readonly drift?: boolean;
}

/** A summary of the plan, for a client that shows the run's progress. */
export interface Outline {
  readonly classes: readonly ClassCount[];
  /** How the data were read. */
  readonly reading?: string;
  /** The images that need no featurizing. */
  readonly cached: number;
  /** An image counts once for each workload that it is in. */
  readonly toFeaturize: number;
  /** On AWS, for the estimate of cost. */
  readonly functionBytes?: number;
  /** On AWS, a sentence on the time and cost of featurizing. */
  readonly estimate?: string;
}

export interface PendingFile extends ImageFile {
  readonly cacheKey: string;
  readonly modified?: number;
}

export interface Partition {
  /** The index of each of the spec's networks in `ImagePlan.extractors`. */
  readonly extractorIndexes?: readonly number[];
  readonly spec: FeatureSpec;
  /** Each chunk becomes packs for each network, and one receipt, so a step that is run again repeats at most one. */
  readonly chunks: readonly (readonly ImageFile[])[];
  /** True to make output rows. Otherwise the files are `PendingFile`s, and their features go to the cache. */
  readonly makesRows?: boolean;
}

/** The record of one finished chunk, stored as `receipts/<partition>/<chunk>-<images>.json`. */
export interface Receipt {
  readonly packs?: readonly (PackFile & { readonly extractorIndex: number })[];
  readonly failures: readonly { readonly cacheKey: string; readonly reason: string }[];
  readonly placement?: Placement;
}
