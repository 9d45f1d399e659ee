import { basename, dirname } from 'node:path';
import * as z from 'zod';
import { type Reference, referenceSchema } from '../drift/reference.js';
import { InputError } from '../errors.js';
import type { FeatureOrigin } from '../features/feature-tables.js';
import { requireJsonLimits } from '../json.js';
import type { Familiarity } from '../learning/familiarity.js';
import type { Head } from '../learning/head.js';
import { ruleSchema } from '../networks/classifiers/rule-schema.js';
import { fromStored, storedSpecFields } from '../networks/released-specs.js';
import type { FeatureSpec } from '../networks/spec.js';
import { digestOf } from '../storage/digest.js';
import { requireDocumentSize } from '../storage/documents.js';
import { openStore, readLocation, statLocation } from '../storage/locations.js';
import { TASK_NAMES, type TaskName, taskOf } from '../tasks/tasks.js';
import { NETWORK_FILE } from '../weights/model-files.js';
import type { Training } from './training.js';

/** The version that Graft writes. It reads every earlier one too. */
export const MODEL_FORMAT = 4;

export const MODEL_FILE = 'model.json';
/** Where in a run's folder a review keeps its labels and its retrained model. */
export const REVIEW_FOLDER = 'review';

/** The first stage of a cascade. It answers from the model's first networks alone, and the rest run only if it is unsure. */
export interface Cascade {
  /** How many of the model's networks it uses. */
  readonly networks: number;
  /** The thresholds and the rule are those of the model's own head. */
  readonly head: Pick<Head, 'coefficients' | 'intercepts'>;
  /** The certainty from which it answers. */
  readonly answersFrom: number;
}

export interface Model extends FeatureOrigin {
  /** @default 'single-label' */
  readonly task?: TaskName;
  readonly labels: readonly string[];
  readonly training: Training;
  readonly head: Head;
  readonly cascade?: Cascade;
  /** Fingerprints of the training files. See `fingerprints.ts`. */
  readonly trainedOn?: string;
  /** Fingerprints of the test files, and of each with its labels, by which a later version keeps the test set. */
  readonly testedOn?: string;
  readonly testedLabels?: string;
  /** Perceptual hashes of the training images. */
  readonly trainedPictures?: string;
  /**
   * What `predict` needs to flag images that are unlike the training set. Absent for a model that was trained on a
   * table of the user's own features, or on very few images.
   */
  readonly familiarity?: Familiarity;
  /** What checks for drift compare images with. Absent for such models too, and before format 4. */
  readonly reference?: Reference;
}

// Checked by hand, because running a zod schema on each of 100,000 numbers would take longer than a prediction.
function isNumbers(value: unknown): boolean {
  return Array.isArray(value) && value.every(Number.isFinite);
}

const linearHead = z.object({
  coefficients: z.array(z.custom<number[]>(isNumbers).transform((row) => new Float64Array(row))),
  intercepts: z.array(z.number()),
});

const modelFile = z.object({
  task: z.enum(TASK_NAMES).optional(),
  labels: z.array(z.string()).min(2),
  ...storedSpecFields,
  columns: z.array(z.string()).optional(),
  training: z.custom<Training>((value) => Array.isArray((value as Training | undefined)?.objectiveHistory)),
  cascade: z.object({ networks: z.int().min(1), head: linearHead, answersFrom: z.number() }).optional(),
  head: linearHead.extend({
    thresholds: z.array(z.number()).optional(),
    rule: ruleSchema,
    normalizes: z.boolean().optional(),
  }),
  trainedOn: z.string().optional(),
  testedOn: z.string().optional(),
  testedLabels: z.string().optional(),
  trainedPictures: z.string().optional(),
  familiarity: z
    .object({
      start: z.int().min(0),
      length: z.int().min(1),
      squares: z.boolean(),
      centres: z.string(),
      cosines: z.array(z.number()).min(1),
    })
    .optional(),
  reference: referenceSchema.optional(),
});

/** How a model turns images into features. */
export function requireImageModel({ features }: Model): FeatureSpec {
  if (features) return features;
  throw new InputError(
    'The model was trained on a table, and does not know how to featurize images. Give it a table with the same columns.',
  );
}

export function requireWidth({ head, features }: Model, given: number): void {
  const width = head.coefficients[0].length;
  if (given !== width)
    throw new InputError(
      `The model takes ${width} features and was given ${given}. Give it features made as those that it was trained on${features ? ', as "graft featurize --model" does' : ''}.`,
    );
}

// A model that was read from a file is written as that file, so that it keeps its version whatever its format.
const FILE_TEXTS: WeakMap<Model, string> = new WeakMap();

/** A version's id is a digest of its model's file. */
export function versionOfFile(content: string | Uint8Array): string {
  return digestOf(content).slice(0, 16);
}

export function versionOf(model: Model): string {
  return versionOfFile(serializeModel(model));
}

export function serializeModel(model: Model): string {
  return FILE_TEXTS.get(model) ?? toText(model);
}

function toText({ features, head, cascade, ...model }: Model): string {
  const toLists = (own: Head): object => ({ ...own, coefficients: own.coefficients.map((row) => Array.from(row)) });
  return JSON.stringify({
    formatVersion: MODEL_FORMAT,
    ...model,
    networks: features,
    head: toLists(head),
    cascade: cascade && { ...cascade, head: toLists(cascade.head) },
  });
}

/** The file that a location means. `RUN/review`, where earlier releases put a retrained model, means RUN once it has none. */
export async function findModelFile(location: string): Promise<string | undefined> {
  if (await statLocation(location)) return location;
  const folder = basename(location) === MODEL_FILE ? dirname(location) : location;
  const places = basename(folder) === REVIEW_FOLDER ? [folder, dirname(folder)] : [location];
  for (const file of places.map((place) => openStore(place).locate(MODEL_FILE)))
    if (await statLocation(file)) return file;
  return undefined;
}

/** Opens a run's folder or a `model.json`, on disk or in S3. */
export async function loadModel(location: string): Promise<Model> {
  const file = await findModelFile(location);
  if (file === undefined) {
    throw new InputError(
      `There is no model at ${location}. Name the folder that "graft train" wrote, or its ${MODEL_FILE}.`,
    );
  }
  if (NETWORK_FILE.test(file))
    throw new InputError(
      `${file} is a network's file, and this command needs a trained model. Name the folder that "graft train" wrote, which for an export is the one it was made from. To label images with the file, use "graft predict".`,
    );
  requireDocumentSize(file, (await statLocation(file))?.size ?? 0, `Name a ${MODEL_FILE} that "graft train" wrote.`);
  return parseModel(await readLocation(file), file);
}

export function parseModel(bytes: Uint8Array, file: string): Model {
  const invalid = (cause: string): Error =>
    new InputError(
      `${file} is not a Graft model: ${cause}. Name a ${MODEL_FILE} that "graft train" wrote, or train again.`,
    );
  const text = requireJsonLimits(new TextDecoder().decode(bytes), file);
  let json: { readonly formatVersion?: unknown } | null;
  try {
    json = JSON.parse(text);
  } catch {
    throw invalid('it is not JSON, or is cut short');
  }
  if (typeof json?.formatVersion !== 'number') throw invalid('it has no formatVersion');
  if (json.formatVersion > MODEL_FORMAT) {
    throw new InputError(`${file} has format ${json.formatVersion}, which is newer than this Graft. Upgrade Graft.`);
  }
  const { data, error } = modelFile.safeParse(json);
  if (!data) throw invalid(`"${error.issues[0].path.join('.')}" is missing or wrong`);
  const { networks, ...rest } = data;
  const model = { ...rest, features: fromStored(data) };
  const vectors = taskOf(model).loss.vectorsFor(model.labels.length);
  const isComplete =
    taskOf(model).isComplete(model.head) && (model.head.rule ?? model.labels).length === model.labels.length;
  const fitsLabels = ({ coefficients, intercepts }: Head): boolean =>
    coefficients.length === vectors &&
    intercepts.length === vectors &&
    coefficients.every((row) => row.length === coefficients[0].length);
  if (!isComplete || !fitsLabels(model.head) || !fitsLabels(model.cascade?.head ?? model.head))
    throw invalid('its head does not fit its labels');
  if (model.cascade && model.cascade.networks >= (model.features?.length ?? 0))
    throw invalid('its cascade does not fit its networks');
  FILE_TEXTS.set(model, text);
  return model;
}
