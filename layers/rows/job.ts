import type { Listener } from '../contracts/events.js';
import { warnOf } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import type { Dataset, FoundFile } from '../datasets/dataset.js';
import { hasLabelSets } from '../datasets/label-sets.js';
import type { Bounds } from '../datasets/options.js';
import { mismatchedPixels, type PixelSurvey, surveyPixels } from '../datasets/pixel-survey.js';
import { findImages, openSource, type Source } from '../datasets/source.js';
import { arrayOf } from '../datasets/tables/arrays.js';
import { openTable } from '../datasets/tables/open-table.js';
import { InputError } from '../errors.js';
import { specMetadataOf } from '../features/feature-tables.js';
import type { Classification } from '../models/classification.js';
import { interpreterOf, type PredictionChoices } from '../models/interpreter.js';
import { requireImageModel } from '../models/model.js';
import { openModel } from '../models/open-model.js';
import { makeVersionStamp, openPredictor, type Predictor } from '../models/predictor.js';
import { chooseSpec } from '../networks/choose.js';
import { familyOf } from '../networks/registry.js';
import type { Outcome } from '../networks/running/image-network.js';
import type { NetworkSpec } from '../networks/spec.js';
import { type FeatureSpec, pixelRulesOf, withPixelRules, withPooling } from '../networks/spec.js';
import { requirePreprocessing } from '../networks/users-graph.js';
import type { WeightStore } from '../weights/weight-store.js';
import { flagOf } from '../wording.js';
import { type Column, type RowSchema, textColumns } from '../writers/columns.js';
import type { DriftSample } from './drift-sample.js';
import { findListedImages, type ImageInput } from './image-list.js';

export type RowRequest = Request<'predict' | 'featurize' | 'apply'>;

/** A command that gives one row for each input, with its model or network identified. */
export type RowJob = Predictor & {
  readonly request: RowRequest;
  /** The images, when the user gave several paths or bytes. `request.data` is then only a name for them. */
  readonly list?: readonly ImageInput[];
};

export interface OutputRow {
  readonly origin: string;
  readonly error?: string;
}

/** Which optional columns `featurize`'s rows have. That depends on the data. */
export interface OptionalColumns {
  readonly hasSplit?: boolean;
  readonly hasGroups?: boolean;
  readonly hasSets?: boolean;
}

export interface RowMaker<Result = Outcome> {
  readonly schema: RowSchema;
  rowOf(file: FoundFile, result: Result): OutputRow;
}

const FIXED_BY_MODEL = [
  'backbone',
  'size',
  'fit',
  'precision',
  'pooling',
  'preprocessing',
  'layer',
  'pixelRange',
  'bands',
] as const;

export async function openRowJob(request: RowRequest, weightStore: WeightStore): Promise<RowJob> {
  if (request.command === 'predict') return { request, ...(await openPredictor(request.model, weightStore, request)) };
  if (request.command === 'featurize') return { request, network: await featuresFor(request, weightStore) };
  const { network: backbone, pooling } = request;
  const spec = await chooseSpec({ ...request, backbone, mayLackPreprocessing: true }, weightStore);
  // `apply` does not pool the output of a user's network, unless --pooling asks for it.
  const unpooled = (network: NetworkSpec): NetworkSpec =>
    familyOf(network).runsUsersGraph ? withPooling(network, 'none') : network;
  return { request, network: pooling ? spec : spec.map(unpooled) };
}

async function featuresFor(request: Request<'featurize'>, weightStore: WeightStore): Promise<FeatureSpec> {
  if (request.model === undefined) return chooseSpec(request, weightStore);
  const given = FIXED_BY_MODEL.find((option) => request[option] !== undefined);
  if (given) throw new InputError(`${flagOf(given)} cannot go with --model, which fixes its features. Leave one out.`);
  return requireImageModel(await openModel(request.model, request.weights, weightStore));
}

export async function findInputs({ request, list }: RowJob, bounds?: Bounds): Promise<Source> {
  const selection = { ...request, ...bounds };
  if (list) return { images: await findListedImages(list, selection, request.command === 'featurize') };
  if (request.command === 'featurize')
    return {
      images: await findImages(request.data, selection, { labels: 'optional', command: ['graft', 'featurize'] }),
    };
  const table =
    request.command === 'apply' && request.pathColumn === undefined
      ? await openTable(request.data, selection)
      : undefined;
  const namesColumns = request.command === 'apply' && (request.inputColumn ?? request.inputs) !== undefined;
  const hasArrays = table?.preview.some(({ cells }) => Object.values(cells).some((cell) => arrayOf(cell)));
  return table && (namesColumns || hasArrays) ? { table } : openSource(request.data, selection, { labels: 'ignored' });
}

/** Whether a job's network is that of a trained model, which fixes how it is fed. */
function usesModelFeatures(request: RowRequest | Request<'explain'>): boolean {
  return request.command === 'featurize' && request.model !== undefined;
}

/**
 * Settles how unusual images, such as 16-bit ones, become 8-bit RGB. For a plain network, the rules are chosen from the
 * images. A trained model, or its export, keeps its own rules, and warns if the images do not suit them.
 */
export async function withPixelRulesFor<Job extends Predictor & { readonly request: RowRequest | Request<'explain'> }>(
  job: Job,
  files: readonly FoundFile[],
  notify: Listener,
): Promise<Job> {
  const { request, network, model } = job;
  requirePreprocessing(network);
  // Training chooses the rules from the training split alone. So does this, so that these features give the same model.
  const trainingFiles = files.filter(({ split }) => (split ?? 'train') === 'train');
  const hasExportedRules = pixelRulesOf(network) !== undefined && (request.pixelRange ?? request.bands) === undefined;
  const mayChooseRules = network && !usesModelFeatures(request) && !hasExportedRules;
  const { rules, findings }: PixelSurvey = mayChooseRules
    ? await surveyPixels(trainingFiles.length > 0 ? trainingFiles : files, request)
    : { findings: await mismatchedPixels(files, pixelRulesOf(network ?? model.features)) };
  warnOf(findings, notify);
  return network ? { ...job, network: withPixelRules(network, rules) } : job;
}

export function describeRows(job: RowJob, optional?: OptionalColumns): RowSchema {
  return (job.request.command === 'predict' ? predictionRowMaker(job) : rowMakerOf(job, optional)).schema;
}

/** How `predict` makes its rows. Each image is offered to `sample`. */
export function predictionRowMaker(job: RowJob, sample?: DriftSample): RowMaker<Classification> {
  const choices = job.request as PredictionChoices;
  const { columns } = interpreterOf(job, choices);
  const stamp = makeVersionStamp(job);
  return {
    schema: { columns: [...textColumns('origin'), ...columns, ...textColumns(...Object.keys(stamp))] },
    rowOf(file: FoundFile, result: Classification): OutputRow {
      sample?.add(result);
      const cells = result.error === undefined ? result.predict(choices) : result;
      return { origin: file.alias ?? file.origin, ...cells, ...stamp };
    },
  };
}

/** How `featurize` and `apply` make their rows over images. */
export function rowMakerOf(job: RowJob, { hasSplit, hasGroups, hasSets }: OptionalColumns = {}): RowMaker {
  const { request } = job;
  const maker = (
    schema: RowSchema,
    cellsOf: (values: Float32Array) => object,
    described: (file: FoundFile) => object = () => ({}),
  ): RowMaker => ({
    schema,
    rowOf: (file: FoundFile, outcome: Outcome): OutputRow => ({
      origin: file.alias ?? file.origin,
      ...described(file),
      ...(outcome.error === undefined ? cellsOf(outcome.values) : outcome),
    }),
  });
  if (request.command === 'apply') {
    const output: Column = { name: request.outputColumn, type: 'floats' };
    const columns = [...textColumns('origin'), output, ...textColumns('error')];
    return maker({ columns }, (values) => ({ [output.name]: values }));
  }
  const columns: Column[] = [
    ...textColumns('origin'),
    hasSets ? { name: 'labels', type: 'texts' } : { name: 'label', type: 'text' },
    ...(hasSplit ? textColumns('split') : []),
    { name: 'features', type: 'floats' },
    ...textColumns('error'),
    ...(hasGroups ? textColumns('group') : []),
  ];
  return maker(
    { columns, metadata: specMetadataOf(job.network as FeatureSpec) },
    (features) => ({ features }),
    ({ label, labels, split, subject }) => ({
      ...(labels ? { labels } : { label }),
      split,
      ...(subject !== undefined && { group: subject }),
    }),
  );
}

export function optionalColumnsOf({ files }: Dataset<FoundFile>): OptionalColumns {
  return {
    hasSplit: files.some(({ split }) => split !== undefined),
    hasGroups: files.some(({ subject }) => subject !== undefined),
    hasSets: hasLabelSets(files),
  };
}
