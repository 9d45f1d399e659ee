import { makeObserver, type Observation } from '../drift/observation.js';
import { type Interpreter, interpreterOf, type Prediction, type PredictionChoices } from './interpreter.js';
import type { Predictor } from './predictor.js';

/** What a model makes of one image. Each part is computed only when it is asked for. */
export interface Classified {
  /** Give the same `choices` object for every image, so that it is prepared once. */
  predict(choices?: PredictionChoices): Prediction;
  /** The probability of each class, in order. */
  score(): number[];
  /** What a check for drift needs. Undefined if the model has no reference. */
  observe(): Observation | undefined;
  readonly error?: undefined;
}

export type Classification = Classified | { readonly error: string };

export type FeatureClassifier = (features: Float32Array) => Classified;

const NO_CHOICES: PredictionChoices = {};

/** Classifies by the output of all of a predictor's networks, as a table of features holds it. */
export function makeFeatureClassifier(predictor: Predictor): FeatureClassifier {
  const interpreters = new WeakMap<PredictionChoices, Interpreter>();
  const findInterpreter = (choices: PredictionChoices = NO_CHOICES): Interpreter => {
    const interpreter = interpreters.get(choices) ?? interpreterOf(predictor, choices);
    interpreters.set(choices, interpreter);
    return interpreter;
  };
  const { model } = predictor;
  const observer = model?.reference && makeObserver(model.reference, model.head.thresholds);
  return (features: Float32Array): Classified => ({
    predict: (choices?: PredictionChoices) => findInterpreter(choices).predictionOf(features),
    score: () => findInterpreter().scoresOf(features),
    observe: () => observer?.(features, findInterpreter().scoresOf(features)),
  });
}
