import { InputError } from '../errors.js';
import type { FamiliarityScore } from '../learning/familiarity.js';
import { type Classes, makeDecider, probabilitiesOf, requireLabelCount } from '../networks/classifiers/classes.js';
import { imagenetClasses, shortNameOf } from '../networks/classifiers/imagenet.js';
import { giveLabels } from '../networks/classifiers/rule.js';
import type { NetworkSpec } from '../networks/spec.js';
import { taskOf } from '../tasks/tasks.js';
import { type Column, textColumns } from '../writers/columns.js';
import { openStages } from './cascade.js';
import type { Model } from './model.js';
import { type Predictor, ruleOf } from './predictor.js';

export interface RankedClass {
  /** A class's name, or for ImageNet its WordNet id. */
  readonly class: string;
  readonly description?: string;
  readonly probability: number;
}

export interface Prediction extends Partial<FamiliarityScore> {
  /**
   * The class's name, or its index if a user's own network has no class names. Null when the model's rule withholds it,
   * its probability is below `minConfidence`, or the image is rejected as unfamiliar.
   */
  readonly prediction?: string | null;
  /** The labels that a multi-label model predicts. If Graft trained that model, there is no `prediction`. */
  readonly predictions?: readonly string[] | null;
  /** Why a label was withheld, if any was. */
  readonly reason?: string;
  /** Each class's probability, by its name. Absent for an ImageNet classifier. */
  readonly probability?: Readonly<Record<string, number>>;
  /** A trained model's logits, in the order of its labels, or the raw output of a user's network. */
  readonly rawPrediction?: readonly number[];
  /** The likeliest classes: when `topK` is given, and always for ImageNet. */
  readonly top?: readonly RankedClass[];
  /** In a cascade, 1 if the small network answered, and 2 if the image was passed on. */
  readonly stage?: 1 | 2;
}

export interface PredictionChoices {
  readonly topK?: number;
  readonly minConfidence?: number;
  readonly rejectUnfamiliar?: boolean;
}

/** Turns a network's output into predictions. */
export interface Interpreter {
  /** The columns of a row from `predict` that follow its `origin`, in their documented order. */
  readonly columns: readonly Column[];
  /** The probability of each class, in order. */
  scoresOf(values: Float32Array): number[];
  predictionOf(values: Float32Array): Prediction;
}

const IMAGENET_TOP_K = 5;

export function requireChoices(predictor: Predictor, { rejectUnfamiliar }: PredictionChoices): void {
  if (rejectUnfamiliar && !predictor.model?.familiarity) {
    const fix = predictor.model
      ? 'Train it again, with 15 or more images in the training set.'
      : 'Name the folder that "graft train" wrote, and not its export or another network.';
    throw new InputError(
      `--reject-unfamiliar needs a model that knows what its training images are like, and this one does not. ${fix}`,
    );
  }
}

export function interpreterOf(predictor: Predictor, choices: PredictionChoices = {}): Interpreter {
  requireChoices(predictor, choices);
  const { minConfidence, rejectUnfamiliar } = choices;
  const interpreter = predictor.model
    ? trainedInterpreter(predictor.model, choices)
    : predictor.network[0].imagenet
      ? imagenetInterpreter(choices)
      : usersNetworkInterpreter(predictor.network[0], predictor.classes ?? {}, choices);
  const mayWithhold = ruleOf(predictor) || minConfidence || rejectUnfamiliar;
  return { ...interpreter, columns: [...interpreter.columns, ...(mayWithhold ? textColumns('reason') : [])] };
}

function imagenetInterpreter({ topK = IMAGENET_TOP_K, minConfidence }: PredictionChoices): Interpreter {
  const scoresOf = (values: Float32Array): number[] => Array.from(values);
  const classes = imagenetClasses();
  const names = classes.map(shortNameOf);
  const predictionOf = (values: Float32Array): Prediction => {
    const { given, ...why } = giveLabels(names, {}, values, { minConfidence });
    return { prediction: given.at(0) ?? null, top: ranked(values, topK, (at) => classes[at]), ...why };
  };
  return { columns: [...textColumns('prediction'), TOP, ERROR], scoresOf, predictionOf };
}

const ERROR: Column = { name: 'error', type: 'text' };
const RAW: Column = { name: 'rawPrediction', type: 'doubles' };
const JUDGEMENT: readonly Column[] = [
  { name: 'familiarity', type: 'double' },
  { name: 'unfamiliar', type: 'boolean' },
];
const PREDICTED_LABELS: Column = { name: 'predictions', type: 'texts' };
const STAGE: Column = { name: 'stage', type: 'integer' };
const TOP: Column = { name: 'top', type: 'ranking' };

function usersNetworkInterpreter(
  { backbone }: NetworkSpec,
  classes: Classes,
  { topK, minConfidence }: PredictionChoices,
): Interpreter {
  const { labels, multiLabel, rule } = classes;
  const scoresOf = (values: Float32Array): number[] => probabilitiesOf(values, classes);
  const labelAt = (at: number): string => labels?.[at] ?? String(at);
  const predictionOf = (values: Float32Array): Prediction => {
    const probabilities = scoresOf(values);
    if (labels) requireLabelCount(labels, probabilities.length, backbone);
    const names = probabilities.map((_, at) => labelAt(at));
    const { given, ...why } = giveLabels(names, makeDecider(classes, names.length), probabilities, { minConfidence });
    // A network of several labels also has a `prediction`, which is its likeliest.
    const one = multiLabel ? giveLabels(names, { rule }, probabilities, { minConfidence }).given : given;
    return {
      prediction: one.at(0) ?? null,
      rawPrediction: Array.from(values),
      ...(topK && { top: ranked(probabilities, topK, (at) => ({ class: labelAt(at) })) }),
      probability: Object.fromEntries(probabilities.map((share, at) => [labelAt(at), share])),
      ...(multiLabel && { predictions: given }),
      ...why,
    };
  };
  return {
    columns: [
      ...textColumns('prediction'),
      RAW,
      ...(topK ? [TOP] : []),
      ERROR,
      { name: 'probability', type: 'probabilities', labels: labels ?? [] },
      ...(multiLabel ? [PREDICTED_LABELS] : []),
    ],
    scoresOf,
    predictionOf,
  };
}

function trainedInterpreter(model: Model, { topK, minConfidence, rejectUnfamiliar }: PredictionChoices): Interpreter {
  const { labels, familiarity, cascade } = model;
  const task = taskOf(model);
  const stages = openStages(model);
  const predictionOf = (values: Float32Array): Prediction => {
    const { probability, rawPrediction, judgement, stage } = stages.apply(values);
    return {
      ...task.predictionCells(model, probability, {
        minConfidence,
        isRejected: rejectUnfamiliar && judgement?.unfamiliar,
      }),
      rawPrediction,
      ...(topK && { top: ranked(probability, topK, (at) => ({ class: labels[at] })) }),
      ...judgement,
      ...(stage && { stage }),
    };
  };
  return {
    columns: [
      ...task.predictionColumns(labels),
      RAW,
      ...(topK ? [TOP] : []),
      ERROR,
      ...(familiarity ? JUDGEMENT : []),
      ...(cascade ? [STAGE] : []),
    ],
    predictionOf,
    scoresOf: (values: Float32Array) => stages.apply(values).probability,
  };
}

function ranked(
  scores: ArrayLike<number>,
  count: number,
  classAt: (at: number) => Omit<RankedClass, 'probability'>,
): RankedClass[] {
  const order = Array.from(scores, (_, at) => at).sort((a, b) => scores[b] - scores[a]);
  return order.slice(0, count).map((at) => ({ ...classAt(at), probability: scores[at] }));
}
