import { InputError } from '../../errors.js';
import { counted } from '../../wording.js';
import type { Decider } from './rule.js';

/** The activation that a network's output has been through. `logits` means none. */
export const OUTPUT_KINDS = ['softmax', 'sigmoid', 'logits'] as const;

/** What is known of a user's own classifier. */
export interface Classes {
  readonly labels?: readonly string[];
  /** Absent when Graft cannot inspect the network's graph. */
  readonly output?: (typeof OUTPUT_KINDS)[number];
  /** Whether each output is a label of its own, of which an image may have several. */
  readonly multiLabel?: boolean;
  /** With `multiLabel`, the probability from which each label is predicted. @default 0.5 */
  readonly thresholds?: readonly number[];
  /** In a file from `graft export`, the model's rule for precision or recall. */
  readonly rule?: Decider['rule'];
  /** In a file from `graft export`, the id of the version that was exported. */
  readonly modelVersion?: string;
}

const USUAL_THRESHOLD = 0.5;
// How far from 1 probabilities may sum. It allows for the rounding of half precision and of 8-bit quantisation.
const SUM_TOLERANCE = 0.02;

/** A network's output as probabilities. A single score is that of the second of two classes. */
export function probabilitiesOf(values: Float32Array, { output, multiLabel }: Classes): number[] {
  const scores = Array.from(values);
  if (multiLabel) return output === 'sigmoid' ? scores : scores.map(sigmoid);
  const total = scores.reduce((a, b) => a + b);
  const areInUnitRange = scores.every((score) => score >= 0 && score <= 1);
  if (scores.length === 1) {
    const probability = areInUnitRange && output !== 'logits' ? scores[0] : sigmoid(scores[0]);
    return [1 - probability, probability];
  }
  if (areInUnitRange && (output !== 'logits' || Math.abs(total - 1) < SUM_TOLERANCE)) return scores;
  // A quantised softmax gives 0 to 255.
  if (output === 'softmax') return scores.map((score) => score / total);
  const top = scores.reduce((a, b) => Math.max(a, b));
  const weights = scores.map((score) => Math.exp(score - top));
  const sum = weights.reduce((a, b) => a + b);
  return weights.map((weight) => weight / sum);
}

function sigmoid(logit: number): number {
  return 1 / (1 + Math.exp(-logit));
}

/** What decides the labels of a network that has `count` classes. */
export function makeDecider({ multiLabel, thresholds, rule }: Classes, count: number): Decider {
  return { rule, thresholds: multiLabel ? (thresholds ?? Array(count).fill(USUAL_THRESHOLD)) : undefined };
}

export function requireLabelCount(labels: readonly string[], classes: number, network: string): void {
  if (labels.length === classes) return;
  throw new InputError(
    `${network} has ${counted(classes, 'class', 'classes')}, and there are ${labels.length} names for them. Give --labels with one name for each, in order.`,
  );
}
