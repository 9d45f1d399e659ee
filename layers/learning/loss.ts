import { mean, sum } from '../collections.js';
import type { Graph } from '../networks/onnx/graph.js';
import { argmax, emptyMatrix, type Matrix, rowOf } from './matrix.js';

/** What each row should be predicted as. */
export interface Targets {
  /** Each row's class index. For multi-label targets it is the index of a row of `sets`. */
  readonly labels: Int32Array;
  /** Only for multi-label targets: each combination of labels that occurs, as a row of zeros and ones. */
  readonly sets?: Matrix;
  /** How much each cell of `sets` counts. @default 1 for all */
  readonly setWeights?: Matrix;
  readonly classes: number;
  /** How much a row of each class counts. @default 1 for all */
  readonly classWeights?: Float32Array;
  /** Label smoothing: the share of each row's target that is spread over all classes. @default 0 */
  readonly smoothing?: number;
}

/** For multi-label targets, a row for each example, with a 1 for each of its labels and 0 elsewhere. */
export function indicatorMatrixOf({ labels, sets, classes }: Pick<Targets, 'labels' | 'sets' | 'classes'>): Matrix {
  const indicators = emptyMatrix(labels.length, classes);
  for (const [row, set] of labels.entries()) rowOf(indicators, row).set(rowOf(sets as Matrix, set));
  return indicators;
}

/** The names of a loss's inputs in the ONNX graph. */
export interface LossInputs {
  readonly margins: string;
  readonly labels: string;
  /** The flattened `classWeights` or `setWeights`, where the targets have them. */
  readonly weights?: string;
}

/** The names of a loss's outputs in the ONNX graph. The last two include the class weights. */
export interface LossTerms {
  readonly probabilities: string;
  readonly logLikelihoods: string;
  /** The loss's slope in each margin. */
  readonly residuals: string;
}

/** The part of a regression that depends on what is predicted. */
export interface Loss {
  /** The number of coefficient vectors. It is 1 for a binary softmax, and otherwise the number of classes. */
  vectorsFor(classes: number): number;
  /** The intercepts that are best with no features, from the total weight of each value of `labels`. */
  initialIntercepts(sizes: Float64Array, targets: Targets): ArrayLike<number>;
  /** The form in which fitted intercepts are reported. */
  reported(intercepts: readonly number[]): number[];
  addTo(graph: Graph, inputs: LossInputs, targets: Targets): LossTerms;

  /** Joins the probabilities of one image's views into those that the mean of their margins would give. */
  combine(views: readonly Float32Array[]): ArrayLike<number>;
  /** The loss of one row, without label smoothing. */
  lossOf(probabilities: Float32Array, label: number, targets: Targets): number;
  isRight(probabilities: Float32Array, label: number, targets: Targets): boolean;

  /**
   * For calibration: the slope of these rows' loss in a factor on all their margins. The targets are softened as
   * in Platt scaling, because rows that are all predicted rightly would otherwise ask for an infinite factor.
   */
  slopeInMarginFactor(probabilities: Matrix, targets: Targets): (factor: number) => number;
  /** The probabilities once the margins behind them are divided by a temperature. */
  atTemperature(probabilities: Matrix, temperature: number): Matrix;
}

// Keeps the logarithm of a probability finite in float32.
const LEAST_PROBABILITY = 1e-30;

/**
 * Spark's multinomial loss. Its binomial loss is the case of two classes, with the first one's margin fixed at zero.
 */
export const SOFTMAX_LOSS: Loss = {
  vectorsFor: (classes: number): number => (classes === 2 ? 1 : classes),

  initialIntercepts(sizes: Float64Array): ArrayLike<number> {
    if (sizes.length === 2) return [Math.log(Math.max(sizes[1], 0.5) / Math.max(sizes[0], 0.5))];
    return centred([...sizes.map(Math.log1p)]);
  },

  // A softmax ignores a shift of all its intercepts; Spark reports them centred.
  reported: (intercepts: readonly number[]): number[] =>
    intercepts.length > 1 ? centred(intercepts) : [...intercepts],

  addTo(graph: Graph, { margins, labels, weights }: LossInputs, { classes, smoothing = 0 }: Targets): LossTerms {
    const logProbabilities = graph.node('LogSoftmax', [margins]);
    // Smaller probabilities become denormal numbers in the gradient, on which processors are many times slower.
    const probabilities = graph.node('Exp', [graph.node('Max', [logProbabilities, graph.scalar(-50)])]);
    const indices = graph.constant(Int32Array.from({ length: classes }, (_, index) => index));
    const [onLabel, elsewhere] = [1 - smoothing + smoothing / classes, smoothing / classes].map((share) =>
      graph.scalar(share),
    );
    const truth = graph.node('Where', [graph.node('Equal', [labels, indices]), onLabel, elsewhere]);
    const rowWeights = weights && graph.node('Gather', [weights, labels]);
    const weighted = (value: string): string => (rowWeights ? graph.node('Mul', [value, rowWeights]) : value);
    return {
      probabilities,
      logLikelihoods: weighted(
        graph.node('ReduceSum', [graph.node('Mul', [logProbabilities, truth]), graph.integers([1])]),
      ),
      residuals: weighted(graph.node('Sub', [probabilities, truth])),
    };
  },

  combine(views: readonly Float32Array[]): ArrayLike<number> {
    const shares = Array.from(views[0], (_, at) =>
      views.reduce((product, view) => product * view[at] ** (1 / views.length), 1),
    );
    const total = sum(shares);
    return shares.map((share) => share / total);
  },
  lossOf: (probabilities: Float32Array, label: number): number => -Math.log(probabilities[label]),
  isRight: (probabilities: Float32Array, label: number): boolean => argmax(probabilities) === label,

  slopeInMarginFactor(probabilities: Matrix, { labels, classWeights }: Targets): (factor: number) => number {
    const logs = { ...probabilities, values: probabilities.values.map(Math.log) };
    const softening = 1 / (labels.length + 2);
    return (factor: number): number => {
      let slope = 0;
      for (const [row, label] of labels.entries()) {
        const margins = rowOf(logs, row);
        let total = 0;
        let expected = 0;
        let meanMargin = 0;
        for (const margin of margins) {
          const share = Math.exp(factor * margin);
          total += share;
          expected += share * margin;
          meanMargin += margin / margins.length;
        }
        slope +=
          (classWeights?.[label] ?? 1) * (expected / total - (1 - softening) * margins[label] - softening * meanMargin);
      }
      return slope;
    };
  },

  atTemperature(probabilities: Matrix, temperature: number): Matrix {
    const scaled = { ...probabilities, values: probabilities.values.map((share) => share ** (1 / temperature)) };
    for (let row = 0; row < scaled.rows; row++) {
      const shares = rowOf(scaled, row);
      const total = sum(shares);
      for (let at = 0; at < shares.length; at++) shares[at] = Math.max(shares[at] / total, LEAST_PROBABILITY);
    }
    return scaled;
  },
};

function centred(values: readonly number[]): number[] {
  const centre = mean(values);
  return values.map((value) => value - centre);
}
