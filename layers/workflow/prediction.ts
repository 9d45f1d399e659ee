import { InputError } from '../errors.js';
import { applyHead } from '../learning/head.js';
import { argmax } from '../learning/matrix.js';
import type { Model } from './model.js';

export interface RankedClass {
  readonly class: string;
  readonly probability: number;
}

export interface Prediction {
  readonly prediction: string;
  /** By class name. */
  readonly probability: Readonly<Record<string, number>>;
  /** The margins, in the order of the model's labels. */
  readonly rawPrediction: readonly number[];
  /** The likeliest classes, when `topK` is given. */
  readonly top?: readonly RankedClass[];
}

export function requireWidth({ head }: Pick<Model, 'head'>, given: number): void {
  const width = head.coefficients[0].length;
  if (given !== width)
    throw new InputError(
      `The model takes ${width} features and was given ${given}. Give it features made as those that it was trained on.`,
    );
}

export function predictionOf({ labels, head }: Model, features: Float32Array, topK?: number): Prediction {
  requireWidth({ head }, features.length);
  const { probability, rawPrediction } = applyHead(head, features);
  const ranked = (): RankedClass[] =>
    labels
      .map((label, at) => ({ class: label, probability: probability[at] }))
      .sort((a, b) => b.probability - a.probability);
  return {
    prediction: labels[argmax(probability)],
    probability: Object.fromEntries(labels.map((label, at) => [label, probability[at]])),
    rawPrediction,
    ...(topK && { top: ranked().slice(0, topK) }),
  };
}
