import { type Listener, notifyFound, warnOf } from '../contracts/events.js';
import { countClasses } from '../datasets/classes.js';
import type { Dataset, FoundFile } from '../datasets/dataset.js';
import { labelled } from '../datasets/given-split.js';
import { ignoredByFeatureTable, ignoredOptions } from '../datasets/ignored-options.js';
import type { Table } from '../datasets/tables/table.js';
import { InputError } from '../errors.js';
import { openFeatures } from '../features/feature-tables.js';
import { type Inference, infer } from '../features/inference.js';
import { makeFeatureClassifier } from '../models/classification.js';
import { Classifier, type ClassifierOptions } from '../models/classifier.js';
import { specOf } from '../models/predictor.js';
import type { NetworkFile } from '../networks/engines/engine.js';
import { prepareNetworks } from '../networks/prepare.js';
import { openRunner, type Runner } from '../networks/running/runner.js';
import { backboneNameOf } from '../networks/spec.js';
import { requirePreprocessing } from '../networks/users-graph.js';
import type { WeightStore } from '../weights/weight-store.js';
import { DriftSample, hasDrifted } from './drift-sample.js';
import { type OutputRow, predictionRowMaker, type RowJob, type RowMaker, rowMakerOf } from './job.js';
import type { RowStream } from './row-stream.js';

export function announceInputs({ request, network }: RowJob, images: Dataset<FoundFile>, notify: Listener): void {
  // On a run for AWS, this comes before the images are uploaded.
  requirePreprocessing(network);
  const classes = request.command === 'featurize' ? countClasses(labelled(images, 'image').files) : [];
  if (classes.length > 0) notify({ type: 'classes', classes });
  notifyFound(images, notify);
}

export function announceTable({ request }: RowJob, table: Table, notify: Listener): void {
  const runsNoNetwork = request.command === 'predict';
  const reason = `${request.data} is a table of features, so no network is run`;
  warnOf(
    [
      ...ignoredByFeatureTable(table.location, request),
      ...(runsNoNetwork ? ignoredOptions(request, ['weights', 'device'], reason) : []),
    ],
    notify,
  );
}

export interface RowRunner {
  readonly workers: Pick<Runner, 'placement' | 'close'>;
  run(files: readonly FoundFile[]): AsyncIterable<OutputRow>;
}

/** Makes a job's rows over images: on a laptop all of them, and on AWS a partition's. */
export async function openRowRunner(
  job: RowJob,
  weightStore: WeightStore,
  sample: DriftSample,
  { weights, ...options }: ClassifierOptions,
): Promise<RowRunner> {
  if (job.request.command === 'predict') {
    const maker = predictionRowMaker(job, sample);
    const classifier = await Classifier.open(job, weightStore, { weights, ...options });
    return {
      workers: classifier,
      run: (files: readonly FoundFile[]) => makeRows(classifier.classifyAll(files), maker),
    };
  }
  const runner = await openRunner(await prepareNetworks(specOf(job), weightStore, weights), options);
  return { workers: runner, run: (files: readonly FoundFile[]) => makeRows(infer(runner, files), rowMakerOf(job)) };
}

async function* makeRows<Result>(
  results: AsyncIterable<Inference<FoundFile, Result>>,
  { rowOf }: RowMaker<Result | { readonly error: string }>,
): AsyncIterable<OutputRow> {
  for await (const { file, outcome } of results) yield rowOf(file, outcome);
}

/** Prepares the network of a job whose inputs are arrays. Joined networks are refused, since each preprocesses its own image. */
export async function prepareForArrays(job: RowJob, weightStore: WeightStore): Promise<NetworkFile> {
  if (job.request.device === 'cuda')
    throw new InputError('--device cuda is for images that Graft decodes, and these inputs are arrays. Leave it out.');
  const spec = specOf(job);
  if (spec.length > 1)
    throw new InputError(`${backboneNameOf(spec)} joins networks, which only images can go through. Name one.`);
  return (await prepareNetworks(spec, weightStore, job.request.weights))[0];
}

/** A job's rows over a table of features or arrays. */
export async function tableRows(job: RowJob, table: Table, weightStore: WeightStore): Promise<RowStream<OutputRow>> {
  const { request, model } = job;
  if (request.command === 'apply') {
    return (await import('./apply-table.js')).applyToTable(await prepareForArrays(job, weightStore), table, request);
  }
  if (!model)
    throw new InputError(
      `${request.data} is a table with no images in it. To run a network over its arrays, use "graft apply".`,
    );
  const features = openFeatures(table, request, model);
  const sample = new DriftSample();
  const { schema, rowOf } = predictionRowMaker(job, sample);
  const classify = makeFeatureClassifier(job);
  async function* rows(): AsyncIterable<OutputRow> {
    for await (const { origin, values, error = '' } of features.rows())
      yield rowOf({ origin, size: 0 }, values ? classify(values) : { error });
  }
  return { schema, rows: rows(), hasDrifted: () => hasDrifted(job, sample.take()) };
}
