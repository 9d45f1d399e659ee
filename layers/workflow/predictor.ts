import { type Column, textColumns } from '../datasets/writers/columns.js';
import { InputError } from '../errors.js';
import { applyHead } from '../learning/head.js';
import { argmax } from '../learning/matrix.js';
import { findBackbone } from '../networks/catalog.js';
import { chooseSpec, type FeatureChoices } from '../networks/choose.js';
import { type FeatureSpec, featureSpec } from '../networks/feature-spec.js';
import { imagenetClasses } from '../networks/imagenet.js';
import { SAVED_MODEL } from '../networks/model-files.js';
import { openStore, readLocation, statLocation } from '../storage/locations.js';
import { loadModel, type Model, parseModel, requireImageModel, requireWidth, serializeModel } from './model.js';
import { RESULTS } from './run.js';

/** What `<model>` names: a trained model, or a network whose output is the prediction. */
export type Predictor =
  | { readonly model: Model; readonly network?: undefined }
  | { readonly network: FeatureSpec; readonly model?: undefined };

export interface RankedClass {
  /** A class's name, or for ImageNet its WordNet id. */
  readonly class: string;
  readonly description?: string;
  readonly probability: number;
}

export interface Prediction {
  /** A class's name. For a user's own network, the position of its highest output. Null below `minConfidence`. */
  readonly prediction: string | null;
  /** By class name, from a trained model. */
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
  /** One for each class, in order: probabilities, or whatever a user's network gives. */
  scoresOf(values: Float32Array): number[];
  predictionOf(values: Float32Array): Prediction;
}

const IMAGENET_TOP_K = 5;
const NETWORK_FILE = /\.(keras|h5|hdf5|onnx|ort|pb)$/i;

export async function openPredictor(name: string, choices: Omit<FeatureChoices, 'backbone'> = {}): Promise<Predictor> {
  const json = (await statLocation(name)) ? name : openStore(name).locate(RESULTS.model);
  const isSavedModel = json !== name && (await statLocation(openStore(name).locate(SAVED_MODEL)));
  const hasJson = !NETWORK_FILE.test(name) && (json === name || (await statLocation(json)));
  if (!hasJson && findBackbone(name))
    return { network: await chooseSpec({ ...choices, backbone: name, imagenet: true }) };
  // TF.js has a model.json too.
  const isTfjs =
    hasJson &&
    /"(modelTopology|weightsManifest)"/.test(Buffer.from(await readLocation(json, { length: 2 ** 20 })).toString());
  if (NETWORK_FILE.test(name) || isSavedModel || isTfjs)
    return { network: await chooseSpec({ ...choices, backbone: name }) };
  const fixed = (['size', 'fit', 'preprocessing', 'layer'] as const).find((option) => choices[option] !== undefined);
  if (fixed)
    throw new InputError(
      `--${fixed} cannot change for a trained model, whose features must be made as in training. Leave it out.`,
    );
  return { model: await loadModel(name) };
}

export function serializePredictor({ model, network }: Predictor): string {
  return model ? serializeModel(model) : JSON.stringify({ formatVersion: 1, network });
}

export function parsePredictor(bytes: Uint8Array, file: string): Predictor {
  const isNetwork = Buffer.from(bytes.subarray(0, 40)).includes('"network":');
  return isNetwork
    ? { network: featureSpec.parse(JSON.parse(Buffer.from(bytes).toString()).network) }
    : { model: parseModel(bytes, file) };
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

function plainInterpreter({ model, network }: Predictor, topK?: number): Interpreter {
  if (model) return trainedInterpreter(model, topK);
  const scoresOf = (values: Float32Array): number[] => Array.from(values);
  if (!network.imagenet) {
    const predictionOf = (values: Float32Array): Prediction => ({
      prediction: String(argmax(values)),
      rawPrediction: scoresOf(values),
      ...(topK && { top: ranked(values, topK, (at) => ({ class: String(at) })) }),
    });
    return { columns: [...textColumns('prediction'), RAW, ...(topK ? [TOP] : [])], scoresOf, predictionOf };
  }
  const classes = imagenetClasses();
  const predictionOf = (values: Float32Array): Prediction => ({
    prediction: classes[argmax(values)].description.split(',')[0],
    top: ranked(values, topK ?? IMAGENET_TOP_K, (at) => classes[at]),
  });
  return { columns: [...textColumns('prediction'), TOP], scoresOf, predictionOf };
}

const RAW: Column = { name: 'rawPrediction', type: 'doubles' };
const TOP: Column = { name: 'top', type: 'ranking' };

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
