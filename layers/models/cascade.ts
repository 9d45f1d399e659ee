/** How a model turns features into probabilities: by its head or, in a cascade, by that of the first stage if it is sure. */

import { type FamiliarityScore, familiarityScorer } from '../learning/familiarity.js';
import type { Head, HeadOutput } from '../learning/head.js';
import { ELEMENT_TYPES, type Graph } from '../networks/onnx/graph.js';
import { taskOf } from '../tasks/tasks.js';
import { type Model, requireWidth } from './model.js';

export interface ModelOutput extends HeadOutput {
  /** In a cascade, which stage answered. */
  readonly stage?: 1 | 2;
  readonly judgement?: FamiliarityScore;
}

export interface Stages {
  /** Whether the first stage answers for an image, given at least its own features. */
  isSettled(features: Float32Array): boolean;
  /** The features must be all the networks', unless the image is settled. */
  apply(features: Float32Array): ModelOutput;
}

/** The likeliest class's probability or, with several labels, that of the most doubtful label's likelier answer. */
export function measureCertainty(probability: ArrayLike<number>, isMultiLabel: boolean): number {
  const shares = Array.from(probability);
  return isMultiLabel ? Math.min(...shares.map((share) => Math.max(share, 1 - share))) : Math.max(...shares);
}

export function openStages(model: Model): Stages {
  const { cascade, familiarity, head } = model;
  const task = taskOf(model);
  const judge = familiarity && familiarityScorer(familiarity);
  const askFirst = (features: Float32Array, judgement?: FamiliarityScore): HeadOutput | undefined => {
    if (!cascade || judgement?.unfamiliar) return undefined;
    const output = task.apply(cascade.head, features.subarray(0, cascade.head.coefficients[0].length));
    return measureCertainty(output.probability, task.isMultiLabel) >= cascade.answersFrom ? output : undefined;
  };
  return {
    isSettled: (features: Float32Array): boolean => askFirst(features, judge?.(features)) !== undefined,
    apply(features: Float32Array): ModelOutput {
      if (features.length !== cascade?.head.coefficients[0].length) requireWidth(model, features.length);
      const judgement = judge?.(features);
      const first = askFirst(features, judgement);
      if (first) return { ...first, stage: 1, judgement };
      requireWidth(model, features.length);
      return { ...task.apply(head, features), stage: cascade && 2, judgement };
    },
  };
}

/** The head of one stage, for the features of all the networks. */
export function findStageHead({ head, cascade }: Model, stage?: 1 | 2): Head {
  if (!cascade || stage !== 1) return head;
  const coefficients = cascade.head.coefficients.map((own) => {
    const whole = new Float64Array(head.coefficients[0].length);
    whole.set(own);
    return whole;
  });
  return { ...head, coefficients, intercepts: cascade.head.intercepts };
}

/** The same probabilities in an exported graph, which runs both stages and takes the one that would have answered. */
export function addStages(graph: Graph, features: string, model: Model, unfamiliar?: string): string {
  const task = taskOf(model);
  const last = task.addHead(graph, features, model.head);
  if (!model.cascade) return last;
  const first = task.addHead(graph, features, findStageHead(model, 1));
  const findLargest = (values: string): string =>
    graph.node('Flatten', [graph.node('GlobalMaxPool', [graph.node('Reshape', [values, graph.integers([0, 1, -1])])])]);
  const complement = (values: string): string => graph.node('Sub', [graph.scalar(1), values]);
  const certainty = task.isMultiLabel
    ? complement(findLargest(graph.node('Min', [first, complement(first)])))
    : findLargest(first);
  const isUnsure = graph.node('Less', [certainty, graph.scalar(model.cascade.answersFrom)]);
  const isUnfamiliar = unfamiliar && graph.node('Reshape', [unfamiliar, graph.integers([-1, 1])]);
  const isPassedOn = isUnfamiliar ? graph.node('Or', [isUnsure, isUnfamiliar]) : isUnsure;
  const share = graph.node('Cast', [isPassedOn], { to: ELEMENT_TYPES.float32 });
  return graph.node('Add', [graph.node('Mul', [last, share]), graph.node('Mul', [first, complement(share)])]);
}
