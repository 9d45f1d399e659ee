import type { Part } from '../../datasets/dataset.js';
import { prepareNetwork } from '../../networks/prepare.js';
import { type NetworkOptions, openShelf } from '../cache/upkeep.js';
import type { Listener } from '../events.js';
import { parseRequest, type RequestInput } from '../options.js';
import { type Prediction, specOf } from '../predictor.js';
import type { Loader } from '../rows/apply-loader.js';
import type { Nested } from '../rows/arrays.js';
import { findInputs, type OutputRow, openRowJob, type RowRequest, rowMakerOf } from '../rows/job.js';
import { announceInputs, imageRows, tableRows } from '../rows/stream.js';
import { type RowStream, type RowVerb, rowVerb } from '../rows/verb.js';

export type PredictOptions = RequestInput<'predict'> & NetworkOptions;
export type FeaturizeOptions = RequestInput<'featurize'> & NetworkOptions;
export type ApplyOptions = RequestInput<'apply'> & NetworkOptions & { readonly loader?: Loader };

/** A prediction, or an `error` for a file that could not be read. */
export interface PredictionRow extends OutputRow, Partial<Prediction> {}

export interface FeaturesRow extends OutputRow {
  readonly label?: string;
  /** Where the data has its own split. */
  readonly split?: Part;
  readonly features?: Float32Array;
}

/** Over a table, the row's own cells too. An output of two or more axes is nested arrays. */
export interface ApplyRow extends OutputRow {
  readonly output?: Nested;
}

/** Labels images, or rows of features, with a trained model, a backbone's ImageNet classifier or a user's network. */
export const predict: RowVerb<PredictOptions, PredictionRow> = rowVerb((options, notify) =>
  open('predict', options, notify),
);

/** Gives each image's features, with its label where the data has one. */
export const featurize: RowVerb<FeaturizeOptions, FeaturesRow> = rowVerb((options, notify) =>
  open('featurize', options, notify),
);

/** Runs a user's network over images, or over a table's columns of arrays. */
export const apply: RowVerb<ApplyOptions, ApplyRow> = rowVerb((options, notify) => open('apply', options, notify));

async function open(
  command: RowRequest['command'],
  given: Partial<ApplyOptions>,
  notify: Listener,
): Promise<RowStream<OutputRow>> {
  const { cacheDir, mirror, loader, ...options } = given;
  const job = await openRowJob(parseRequest(command, options));
  const shelf = openShelf({ cacheDir, mirror }, notify);
  const { images, table } = await findInputs(job.request);
  if (table) return tableRows(job, table, shelf);
  if (!loader) {
    announceInputs(job, images, notify);
    return imageRows(job, images, shelf, notify);
  }
  const { applyWithLoader } = await import('../rows/apply-loader.js');
  const maker = rowMakerOf(job, false);
  return {
    layout: maker.layout,
    rows: applyWithLoader(await prepareNetwork(specOf(job), shelf), images.files, loader, maker),
  };
}
