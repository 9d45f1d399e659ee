import { argmax, type Matrix, rowOf } from './matrix.js';

export interface ConfidenceLevel {
  readonly threshold: number;
  /** The share of rows whose prediction has at least that probability. */
  readonly coverage: number;
  /** Among those rows. Absent when there are none. */
  readonly accuracy?: number;
}

const THRESHOLDS: readonly number[] = [0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];

/** The coverage and accuracy of the predictions that reach each of several levels of confidence. */
export function confidenceLevels(
  probabilities: Matrix<Float32Array | Float64Array>,
  truth: Int32Array,
): ConfidenceLevel[] {
  const rows = Array.from(truth, (label, row) => {
    const shares = rowOf(probabilities, row);
    return { confidence: shares[argmax(shares)], right: argmax(shares) === label };
  });
  return THRESHOLDS.map((threshold) => {
    const sure = rows.filter(({ confidence }) => confidence >= threshold);
    return {
      threshold,
      coverage: sure.length / rows.length,
      accuracy: sure.length > 0 ? sure.filter(({ right }) => right).length / sure.length : undefined,
    };
  });
}
