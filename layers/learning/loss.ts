import { sum } from '../collections.js';
import type { Graph } from '../networks/onnx/graph.js';

/** What each row should be predicted as. */
export interface Targets {
  /** Class indices. */
  readonly labels: Int32Array;
  readonly classes: number;
  /** How much a row of each class counts. @default 1 for all */
  readonly classWeights?: Float32Array;
  /** The share of each row's target that is spread over all classes. @default 0 */
  readonly smoothing?: number;
}

/** Names of values in the graph. The last two are weighted. */
export interface LossTerms {
  readonly probabilities: string;
  readonly logLikelihoods: string;
  /** The loss's slope in each margin. */
  readonly residuals: string;
}

/** The part of a regression that depends on what is predicted. */
export interface Loss {
  /** How many classes have coefficients of their own. The first of the others stay at zero. */
  vectorsFor(classes: number): number;
  /** The intercepts that are best with no features, from each class's total weight. */
  priorFor(sizes: Float64Array): ArrayLike<number>;
  /** The form in which fitted intercepts are reported. */
  reported(intercepts: readonly number[]): number[];
  addTo(graph: Graph, margins: string, labels: string, targets: Targets): LossTerms;
}

/** Spark's multinomial loss. Its binomial one is a softmax whose first class stays at zero. */
export const SOFTMAX_LOSS: Loss = {
  vectorsFor: (classes: number): number => (classes === 2 ? 1 : classes),

  priorFor(sizes: Float64Array): ArrayLike<number> {
    if (sizes.length === 2) return [Math.log(Math.max(sizes[1], 0.5) / Math.max(sizes[0], 0.5))];
    return centred([...sizes.map(Math.log1p)]);
  },

  // A softmax ignores a shift of all its intercepts; Spark reports them centred.
  reported: (intercepts: readonly number[]): number[] =>
    intercepts.length > 1 ? centred(intercepts) : [...intercepts],

  addTo(graph: Graph, margins: string, labels: string, { classes, classWeights, smoothing = 0 }: Targets): LossTerms {
    const logProbabilities = graph.node('LogSoftmax', [margins]);
    // Smaller probabilities become denormal numbers in the gradient, on which processors are many times slower.
    const probabilities = graph.node('Exp', [graph.node('Max', [logProbabilities, graph.scalar(-50)])]);
    const indices = graph.constant(Int32Array.from({ length: classes }, (_, index) => index));
    const [onLabel, elsewhere] = [1 - smoothing + smoothing / classes, smoothing / classes].map((share) =>
      graph.scalar(share),
    );
    const truth = graph.node('Where', [graph.node('Equal', [labels, indices]), onLabel, elsewhere]);
    const weights = classWeights && graph.node('Gather', [graph.constant(classWeights), labels]);
    const weighted = (value: string): string => (weights ? graph.node('Mul', [value, weights]) : value);
    return {
      probabilities,
      logLikelihoods: weighted(
        graph.node('ReduceSum', [graph.node('Mul', [logProbabilities, truth]), graph.integers([1])]),
      ),
      residuals: weighted(graph.node('Sub', [probabilities, truth])),
    };
  },
};

function centred(values: readonly number[]): number[] {
  const mean = sum(values) / values.length;
  return values.map((value) => value - mean);
}
