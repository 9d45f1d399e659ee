import { z } from 'zod';
import type { PixelChoices } from '../datasets/pixel-survey.js';
import { type Column, textColumns } from '../datasets/writers/columns.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { applyHead } from '../learning/head.js';
import { argmax } from '../learning/matrix.js';
import { findBackbone } from '../networks/catalog.js';
import { chooseSpec, type FeatureChoices } from '../networks/choose.js';
import { type Classes, OUTPUT_KINDS, probabilitiesOf, requireLabelCount } from '../networks/classes.js';
import { type FeatureSpec, featureSpec, withPixelRules } from '../networks/feature-spec.js';
import { imagenetClasses } from '../networks/imagenet.js';
import { findModelFiles, NETWORK_FILE } from '../networks/model-files.js';
import { requireRunnableFormat } from '../networks/other-formats.js';
import type { Shelf } from '../networks/shelf.js';
import { openStore, readLocation, statLocation } from '../storage/locations.js';
import { loadModel, type Model, parseModel, requireImageModel, requireWidth, serializeModel } from './model.js';
import { flagOf } from './options.js';
import { RESULTS } from './run.js';

/** What `<model>` names: a trained model, or a network whose output is the prediction. */
export type Predictor =
  | { readonly model: Model; readonly network?: undefined; readonly classes?: undefined }
  | { readonly network: FeatureSpec; readonly classes?: Classes; readonly model?: undefined };

export interface PredictorChoices extends Omit<FeatureChoices, 'backbone'>, PixelChoices {
  /** A file of class names, or the names. */
  readonly labels?: string | readonly string[];
}

export interface RankedClass {
  /** A class's name, or for ImageNet its WordNet id. */
  readonly class: string;
  readonly description?: string;
  readonly probability: number;
}

export interface Prediction {
  /** A class's name. For a user's own network that names none, its position. Null below `minConfidence`. */
  readonly prediction: string | null;
  /** By class name. Absent for ImageNet. */
  readonly probability?: Readonly<Record<string, number>>;
  /** A trained model's margins, in the order of its labels, or the output of a user's network. */
  readonly rawPrediction?: readonly number[];
  /** The likeliest classes: when `topK` is given, and always for ImageNet. */
  readonly top?: readonly RankedClass[];
}

export interface PredictionChoices {
  readonly topK?: number;
  readonly minConfidence?: number;
}

/** Turns a network's output into predictions. */
export interface Interpreter {
  readonly columns: readonly Column[];
  /** They go after `error`, so that the columns before them keep their places. */
  readonly laterColumns?: readonly Column[];
  /** The probability of each class, in order. */
  scoresOf(values: Float32Array): number[];
  predictionOf(values: Float32Array): Prediction;
}

const IMAGENET_TOP_K = 5;

/** A model's features must be made as in training. */
const FIXED_BY_MODEL = ['size', 'fit', 'preprocessing', 'layer', 'pixelRange', 'bands', 'labels'] as const;

export async function openPredictor(name: string, shelf: Shelf, choices: PredictorChoices = {}): Promise<Predictor> {
  const kind = await kindOf(name);
  if (kind === 'model') {
    const fixed = FIXED_BY_MODEL.find((option) => choices[option] !== undefined);
    if (fixed === undefined) return { model: await loadModel(name) };
    const why = fixed === 'labels' ? 'which has its own' : 'whose features must be made as in training';
    throw new InputError(`${flagOf(fixed)} cannot change for a trained model, ${why}. Leave it out.`);
  }
  const { pixelRange: range, bands, labels } = choices;
  const chosen = await chooseSpec({ ...choices, backbone: name, imagenet: kind === 'backbone' || undefined });
  // Images that come one at a time cannot be surveyed first, so what the user gave holds from the start.
  const network = withPixelRules(chosen, (range ?? bands) && { range, bands });
  if (kind === 'network') {
    const { describeClassifier } = await import('../networks/classifier.js');
    return { network, classes: await describeClassifier(network, shelf, labels) };
  }
  if (labels !== undefined)
    throw new InputError(`--labels is for your own networks, and ${name} has ImageNet's. Leave it out.`);
  return { network };
}

async function kindOf(name: string): Promise<'model' | 'backbone' | 'network'> {
  requireRunnableFormat(name);
  if (NETWORK_FILE.test(name)) return 'network';
  const json = (await statLocation(name)) ? name : openStore(name).locate(RESULTS.model);
  if (await statLocation(json)) {
    // TF.js has a model.json too.
    const start = Buffer.from(await readLocation(json, { length: 2 ** 20 })).toString();
    return /"(modelTopology|weightsManifest)"/.test(start) ? 'network' : 'model';
  }
  if (findBackbone(name)) return 'backbone';
  return (await findModelFiles(name)) ? 'network' : 'model';
}

const networkFile = z.object({
  network: featureSpec,
  classes: z.object({ labels: z.array(z.string()).optional(), output: z.enum(OUTPUT_KINDS).optional() }).optional(),
});

export function serializePredictor({ model, network, classes }: Predictor): string {
  return model ? serializeModel(model) : JSON.stringify({ formatVersion: 1, network, classes });
}

export function parsePredictor(bytes: Uint8Array, file: string): Predictor {
  const json = parseJson(Buffer.from(bytes).toString());
  const isNetwork = typeof json === 'object' && json !== null && 'network' in json;
  return isNetwork ? networkFile.parse(json) : { model: parseModel(bytes, file) };
}

/** The network that a predictor needs run on each image. */
export function specOf({ model, network }: Predictor): FeatureSpec {
  return network ?? requireImageModel(model);
}

export function interpreterOf(predictor: Predictor, { topK, minConfidence }: PredictionChoices = {}): Interpreter {
  const interpreter = plainInterpreter(predictor, topK);
  if (minConfidence === undefined) return interpreter;
  const predictionOf = (values: Float32Array): Prediction => {
    const isSure = interpreter.scoresOf(values).some((score) => score >= minConfidence);
    return { ...interpreter.predictionOf(values), ...(!isSure && { prediction: null }) };
  };
  return { ...interpreter, predictionOf };
}

function plainInterpreter({ model, network, classes: own = {} }: Predictor, topK?: number): Interpreter {
  if (model) return trainedInterpreter(model, topK);
  if (!network.imagenet) return networkInterpreter(network, own, topK);
  const scoresOf = (values: Float32Array): number[] => Array.from(values);
  const classes = imagenetClasses();
  const predictionOf = (values: Float32Array): Prediction => ({
    prediction: classes[argmax(values)].description.split(',')[0],
    top: ranked(values, topK ?? IMAGENET_TOP_K, (at) => classes[at]),
  });
  return { columns: [...textColumns('prediction'), TOP], scoresOf, predictionOf };
}

const RAW: Column = { name: 'rawPrediction', type: 'doubles' };
const TOP: Column = { name: 'top', type: 'ranking' };

function networkInterpreter({ backbone }: FeatureSpec, { labels, output }: Classes, topK?: number): Interpreter {
  const scoresOf = (values: Float32Array): number[] => probabilitiesOf(values, output);
  const labelAt = (at: number): string => labels?.[at] ?? String(at);
  const predictionOf = (values: Float32Array): Prediction => {
    const shares = scoresOf(values);
    if (labels) requireLabelCount(labels, shares.length, backbone);
    return {
      prediction: labelAt(argmax(shares)),
      rawPrediction: Array.from(values),
      ...(topK && { top: ranked(shares, topK, (at) => ({ class: labelAt(at) })) }),
      probability: Object.fromEntries(shares.map((share, at) => [labelAt(at), share])),
    };
  };
  return {
    columns: [...textColumns('prediction'), RAW, ...(topK ? [TOP] : [])],
    laterColumns: [{ name: 'probability', type: 'probabilities', labels: labels ?? [] }],
    scoresOf,
    predictionOf,
  };
}

function trainedInterpreter(model: Model, topK?: number): Interpreter {
  const { labels, head } = model;
  const predictionOf = (values: Float32Array): Prediction => {
    requireWidth(model, values.length);
    const { probability, rawPrediction } = applyHead(head, values);
    return {
      prediction: labels[argmax(probability)],
      probability: Object.fromEntries(labels.map((label, at) => [label, probability[at]])),
      rawPrediction,
      ...(topK && { top: ranked(probability, topK, (at) => ({ class: labels[at] })) }),
    };
  };
  const columns: Column[] = [
    ...textColumns('prediction'),
    { name: 'probability', type: 'probabilities', labels },
    RAW,
    ...(topK ? [TOP] : []),
  ];
  return { columns, predictionOf, scoresOf: (values: Float32Array) => applyHead(head, values).probability };
}

function ranked(
  scores: ArrayLike<number>,
  count: number,
  classAt: (at: number) => Omit<RankedClass, 'probability'>,
): RankedClass[] {
  const order = Array.from(scores, (_, at) => at).sort((a, b) => scores[b] - scores[a]);
  return order.slice(0, count).map((at) => ({ ...classAt(at), probability: scores[at] }));
}
