import { effectiveSize, wilsonInterval } from './intervals.js';
import { argmax, type Matrix, rowOf } from './matrix.js';
import type { Interval } from './scores.js';

export interface ConfidenceLevel {
  readonly threshold: number;
  /** The share of rows whose prediction has at least that probability. */
  readonly coverage: number;
  /** Among those rows. Absent when there are none. */
  readonly accuracy?: number;
  /** How many those rows are, and how many of them are right. Absent, like the intervals, from earlier releases' runs. */
  readonly count?: number;
  readonly correct?: number;
  /** 95% intervals, in which a group of rows counts as one. */
  readonly coverageInterval?: Interval;
  readonly accuracyInterval?: Interval;
}

const THRESHOLDS: readonly number[] = [0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];

/** The coverage and accuracy of the predictions that reach each of several levels of confidence. */
export function confidenceLevels(
  probabilities: Matrix<Float32Array | Float64Array>,
  truth: Int32Array,
  groups: readonly (readonly number[])[],
): ConfidenceLevel[] {
  const rows = Array.from(truth, (label, row) => {
    const shares = rowOf(probabilities, row);
    return { confidence: shares[argmax(shares)], right: argmax(shares) === label };
  });
  return THRESHOLDS.map((threshold) => {
    const sureGroups = groups.map((group) => group.filter((row) => rows[row].confidence >= threshold));
    const sure = sureGroups.flat();
    const count = sure.length;
    const correct = sure.filter((row) => rows[row].right).length;
    const coverage = count / rows.length;
    const coverageInterval = wilsonInterval(coverage, effectiveSize(groups));
    const level = { threshold, coverage, count, correct, coverageInterval };
    if (count === 0) return level;
    const accuracy = correct / count;
    return { ...level, accuracy, accuracyInterval: wilsonInterval(accuracy, effectiveSize(sureGroups)) };
  });
}
