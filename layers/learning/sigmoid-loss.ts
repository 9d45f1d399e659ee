import { sum } from '../collections.js';
import type { Graph } from '../networks/onnx/graph.js';
import type { Loss, LossInputs, LossTerms, Targets } from './loss.js';
import { indicatorMatrixOf } from './loss.js';
import { type Matrix, rowOf } from './matrix.js';

// In float32, a probability that is nearer than this to 1 rounds to 1, and its logit would be infinite.
const EPSILON = 1e-7;

export function sigmoid(margin: number): number {
  return 1 / (1 + Math.exp(-margin));
}

export function logit(probability: number): number {
  return Math.log(Math.max(probability, EPSILON ** 2) / Math.max(1 - probability, EPSILON));
}

export function binaryLoss(probability: number, truth: number): number {
  return Math.log1p(Math.exp(truth ? -logit(probability) : logit(probability)));
}

/** Spark's binomial loss for each class, summed. No class's coefficients touch another's, so each gets its own fit. */
export const SIGMOID_LOSS: Loss = {
  vectorsFor: (classes: number): number => classes,

  initialIntercepts(sizes: Float64Array, { sets, setWeights, classes }: Targets): ArrayLike<number> {
    const totals = [0, 1].map(() => new Float64Array(classes));
    for (const [at, truth] of (sets as Matrix).values.entries())
      totals[truth][at % classes] += sizes[Math.floor(at / classes)] * (setWeights?.values[at] ?? 1);
    return totals[1].map((positives, at) => Math.log(Math.max(positives, 0.5) / Math.max(totals[0][at], 0.5)));
  },

  reported: (intercepts: readonly number[]): number[] => [...intercepts],

  addTo(graph: Graph, { margins, labels, weights }: LossInputs, { sets, classes, smoothing = 0 }: Targets): LossTerms {
    const indices = graph.node('Reshape', [labels, graph.integers([-1])]);
    const rowsIn = (cells: string): string =>
      graph.node('Gather', [graph.node('Reshape', [cells, graph.integers([-1, classes])]), indices]);
    const truth = rowsIn(graph.constant((sets as Matrix).values.map((mark) => mark * (1 - smoothing) + smoothing / 2)));
    const weighted = (value: string): string => (weights ? graph.node('Mul', [value, rowsIn(weights)]) : value);
    // Not the Sigmoid operator, which is too rough near 0. Smaller values would become slow, denormal numbers.
    const bounded = graph.node('Clip', [margins, graph.scalar(-50), graph.scalar(50)]);
    const inverse = graph.node('Add', [graph.node('Exp', [graph.node('Neg', [bounded])]), graph.scalar(1)]);
    const probabilities = graph.node('Reciprocal', [inverse]);
    const likelihoods = graph.node('Sub', [graph.node('Mul', [margins, truth]), graph.node('Softplus', [margins])]);
    return {
      probabilities,
      logLikelihoods: graph.node('ReduceSum', [weighted(likelihoods), graph.integers([1])]),
      residuals: weighted(graph.node('Sub', [probabilities, truth])),
    };
  },

  combine: (views: readonly Float32Array[]): ArrayLike<number> =>
    views[0].map((_, at) => sigmoid(sum(views.map((view) => logit(view[at]))) / views.length)),

  lossOf(probabilities: Float32Array, set: number, { sets, setWeights }: Targets): number {
    const truth = rowOf(sets as Matrix, set);
    const weights = setWeights && rowOf(setWeights, set);
    return sum(probabilities.map((share, at) => (weights?.[at] ?? 1) * binaryLoss(share, truth[at]))) / truth.length;
  },

  isRight: (probabilities: Float32Array, set: number, { sets }: Targets): boolean =>
    rowOf(sets as Matrix, set).every((truth, at) => Number(probabilities[at] >= 0.5) === truth),

  slopeInMarginFactor(probabilities: Matrix, targets: Targets): (factor: number) => number {
    const margins = probabilities.values.map(logit);
    const truth = indicatorMatrixOf(targets).values;
    const weights = targets.setWeights && indicatorMatrixOf({ ...targets, sets: targets.setWeights }).values;
    const softening = 1 / (truth.length + 2);
    return (factor: number): number =>
      margins.reduce((slope, margin, at) => {
        const target = truth[at] === 1 ? 1 - softening : softening;
        return slope + (weights?.[at] ?? 1) * margin * (sigmoid(factor * margin) - target);
      }, 0);
  },

  atTemperature: (probabilities: Matrix, temperature: number): Matrix => ({
    ...probabilities,
    values: probabilities.values.map((share) => sigmoid(logit(share) / temperature)),
  }),
};
