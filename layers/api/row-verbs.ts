import type { RequestInput } from '../contracts/requests.js';
import type { SplitName } from '../datasets/reading.js';
import type { Prediction } from '../models/interpreter.js';
import type { VersionStamp } from '../models/predictor.js';
import type { Loader } from '../rows/apply-loader.js';
import type { Nested } from '../rows/arrays.js';
import type { OutputRow } from '../rows/job.js';
import { type BatchOptions, jobSource, type SortingOptions, type WatchOptions } from './job-source.js';
import { type RowVerb, rowVerb, type WithData } from './row-verb.js';

export type PredictOptions = WithData<RequestInput<'predict'>> & BatchOptions & WatchOptions & SortingOptions;
export type FeaturizeOptions = WithData<RequestInput<'featurize'>> & BatchOptions;
export type ApplyOptions = WithData<RequestInput<'apply'>> & BatchOptions & { readonly loader?: Loader };

/** A prediction, or an `error` for a file that could not be read. */
export interface PredictionRow extends OutputRow, Partial<Prediction>, VersionStamp {
  /** Only from a watch: when the row was made, in ISO 8601 and UTC. */
  readonly predictedAt?: string;
}

export interface FeaturesRow extends OutputRow {
  readonly label?: string;
  /** Where the data has its own split. */
  readonly split?: SplitName;
  readonly features?: Float32Array;
  /** Where the data has groups. */
  readonly group?: string;
}

/** Over a table, the row's own cells too. An output of two or more axes is nested arrays. */
export interface ApplyRow extends OutputRow {
  readonly output?: Nested;
}

/** TypeScript knows that a template literal type is never empty, so `if (row.error)` narrows a row as `!== undefined` does. */
type ErrorText = `${string}${string & {}}`;

/** A row that has either an `error` or all of `Results`. Checking `error` tells TypeScript which. */
export type ErrorOr<Row, Results> =
  (Row & { readonly error: ErrorText }) | (Row & Results & { readonly error?: undefined });

/** A model gives each image either one label or a list of them. Both are null for an image that is left unlabelled. */
export type Labels =
  | { readonly prediction: string | null; readonly predictions?: undefined }
  | { readonly predictions: readonly string[] | null };

export type PredictionResult = ErrorOr<PredictionRow, Labels>;
export type FeaturesResult = ErrorOr<FeaturesRow, { readonly features: Float32Array }>;

/** Labels images, or rows of features, with a trained model, a backbone's ImageNet classifier or a user's network. */
export const predict = rowVerb<PredictOptions, OutputRow>(jobSource('predict')) as RowVerb<
  PredictOptions,
  PredictionResult
>;

/** Gives each image's features, with its label where the data has one. */
export const featurize = rowVerb<FeaturizeOptions, OutputRow>(jobSource('featurize')) as RowVerb<
  FeaturizeOptions,
  FeaturesResult
>;

/** Runs a user's network over images, or over a table's columns of arrays. */
export const apply: RowVerb<ApplyOptions, ApplyRow> = rowVerb<ApplyOptions, OutputRow>(jobSource('apply'));
