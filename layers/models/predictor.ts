import * as z from 'zod';
import type { PixelChoices } from '../datasets/pixel-survey.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { chooseSpec } from '../networks/choose.js';
import { type Classes, OUTPUT_KINDS } from '../networks/classifiers/classes.js';
import { imagenetClasses, shortNameOf } from '../networks/classifiers/imagenet.js';
import { ruleSchema } from '../networks/classifiers/rule-schema.js';
import { findPublished } from '../networks/registry.js';
import { classifierFromSummary, storedSpecFields } from '../networks/released-specs.js';
import { type FeatureChoices, type FeatureSpec, featureSpecSchema, withPixelRules } from '../networks/spec.js';
import { openStore, readLocation, statLocation } from '../storage/locations.js';
import { taskOf } from '../tasks/tasks.js';
import { hubNameOf } from '../weights/hub-names.js';
import { findModelFiles, NETWORK_FILE } from '../weights/model-files.js';
import { requireRunnableFormat } from '../weights/other-formats.js';
import type { WeightStore } from '../weights/weight-store.js';
import { flagOf } from '../wording.js';
import {
  MODEL_FILE,
  MODEL_FORMAT,
  type Model,
  parseModel,
  requireImageModel,
  serializeModel,
  versionOf,
  versionOfFile,
} from './model.js';
import { openModel } from './open-model.js';

/** What a command's `<model>` argument names: a trained model, or a network whose output is the prediction. */
export type Predictor =
  | { readonly model: Model; readonly network?: undefined; readonly classes?: undefined }
  | { readonly network: FeatureSpec; readonly classes?: Classes; readonly model?: undefined };

export interface PredictorChoices extends Omit<FeatureChoices, 'backbone'>, PixelChoices {
  /** A file of class names, or the names. */
  readonly labels?: string | readonly string[];
  /** That of a file of class names. */
  readonly encoding?: string;
}

/** The options that a trained model refuses, because it must make its features as it did in training. */
const FIXED_BY_MODEL = ['size', 'fit', 'preprocessing', 'layer', 'pixelRange', 'bands', 'labels'] as const;

export async function openPredictor(
  name: string,
  weightStore: WeightStore,
  choices: PredictorChoices = {},
): Promise<Predictor> {
  const kind = await kindOf(name);
  if (kind === 'model') {
    const fixed = FIXED_BY_MODEL.find((option) => choices[option] !== undefined);
    if (fixed === undefined) return { model: await openModel(name, choices.weights, weightStore) };
    const why = fixed === 'labels' ? 'which has its own' : 'whose features must be made as in training';
    throw new InputError(`${flagOf(fixed)} cannot change for a trained model, ${why}. Leave it out.`);
  }
  const { pixelRange: range, bands, labels } = choices;
  const output = kind === 'backbone' ? { imagenet: true } : { imagenet: undefined, classifier: true };
  const chosen = await chooseSpec({ ...choices, backbone: name, ...output }, weightStore);
  // A server cannot inspect its images beforehand to choose pixel rules, so the user's own rules are applied here.
  const network = withPixelRules(chosen, (range ?? bands) && { range, bands });
  if (kind === 'network') {
    const { describeClassifier } = await import('../networks/classifiers/classifier.js');
    return { network, classes: await describeClassifier(network[0], weightStore, labels, choices.encoding) };
  }
  if (labels !== undefined)
    throw new InputError(`--labels is for your own networks, and ${name} has ImageNet's. Leave it out.`);
  return { network };
}

async function kindOf(name: string): Promise<'model' | 'backbone' | 'network'> {
  requireRunnableFormat(name);
  if (NETWORK_FILE.test(name) || hubNameOf(name)) return 'network';
  const json = (await statLocation(name)) ? name : openStore(name).locate(MODEL_FILE);
  if (await statLocation(json)) {
    // A TF.js network's file is also called model.json, so its content must tell the two apart.
    const start = Buffer.from(await readLocation(json, { length: 2 ** 20 })).toString();
    return /"(modelTopology|weightsManifest)"/.test(start) ? 'network' : 'model';
  }
  if (findPublished(name)) return 'backbone';
  return (await findModelFiles(name)) ? 'network' : 'model';
}

const classesSchema = z.object({
  labels: z.array(z.string()).optional(),
  output: z.enum(OUTPUT_KINDS).optional(),
  multiLabel: z.boolean().optional(),
  thresholds: z.array(z.number()).optional(),
  rule: ruleSchema,
  modelVersion: z.string().optional(),
});

const networkFile = z.object({ networks: featureSpecSchema, classes: classesSchema.optional() });
// Format 1 has a summary in `network`, and may have nothing more.
const summaryFile = networkFile.partial().extend({ network: storedSpecFields.features.unwrap() });

export function serializePredictor({ model, network, classes }: Predictor): string {
  if (model) return serializeModel(model);
  return JSON.stringify({ formatVersion: MODEL_FORMAT, kind: 'network', networks: network, classes });
}

export function parsePredictor(bytes: Uint8Array, file: string): Predictor {
  const json = parseJson(Buffer.from(bytes).toString()) as { kind?: unknown; network?: unknown } | null | undefined;
  if (json?.kind === 'network') {
    const { networks, classes } = networkFile.parse(json);
    return { network: networks, classes };
  }
  if (json?.network === undefined) return { model: parseModel(bytes, file) };
  const { network, networks, classes } = summaryFile.parse(json);
  return { network: networks ?? classifierFromSummary(network), classes };
}

/** What the rows and exports of a trained model, or of its export, say of it. Any other network has no versions. */
export interface VersionStamp {
  /** The id of the model's version, as `graft versions` shows it. */
  readonly modelVersion?: string;
}

/** It digests the whole model, so call it once, and not for each row. */
export function makeVersionStamp({ model, classes }: Predictor): VersionStamp {
  const modelVersion = model ? versionOf(model) : classes?.modelVersion;
  return modelVersion === undefined ? {} : { modelVersion };
}

/** The id of a model's version or, for a network that has none, a digest that changes when the network does. */
export function identifyPredictor(predictor: Predictor): string {
  return makeVersionStamp(predictor).modelVersion ?? versionOfFile(serializePredictor(predictor));
}

export function givesSeveralLabels({ model, classes }: Predictor): boolean {
  return (model !== undefined && taskOf(model).isMultiLabel) || classes?.multiLabel === true;
}

/** The rule for precision or recall of a trained model, or of its export. */
export function ruleOf({ model, classes }: Predictor): Classes['rule'] {
  return model?.head.rule ?? classes?.rule;
}

/** The networks that must be run on each image for this predictor. */
export function specOf({ model, network }: Predictor): FeatureSpec {
  return network ?? requireImageModel(model);
}

/** The class names, in the order of the outputs. Undefined for a user's network that has no class names. */
export function classNamesOf({ model, network, classes }: Predictor): readonly string[] | undefined {
  if (model) return model.labels;
  return network[0].imagenet ? imagenetClasses().map(shortNameOf) : classes?.labels;
}
