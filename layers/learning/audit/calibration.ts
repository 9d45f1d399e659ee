import { sum } from '../../collections.js';
import { argmax, type Matrix, rowOf } from '../matrix.js';
import type { HeldOut } from '../validation.js';

export interface ConfidenceLevel {
  readonly threshold: number;
  /** The share of rows whose prediction has at least that probability. */
  readonly coverage: number;
  /** Among those rows. Absent when there are none. */
  readonly accuracy?: number;
}

const THRESHOLDS: readonly number[] = [0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];
// A few dozen rows can ask for anything, and would be wrong.
const MAX_SHARPENING = 2.5;
// A fit to smoothed targets is unsure by design.
const MAX_SHARPENING_OF_SMOOTHED = 6;
const STEPS = 14;
// Its logarithm is finite in float32.
const LEAST_SHARE = 1e-30;

/** What to divide the margins by so that the held-out rows' log loss is least (Guo et al., 2017). */
export function fitTemperature({ probabilities, labels, classWeights, smoothing }: HeldOut): number {
  const logs = { ...probabilities, values: probabilities.values.map(Math.log) };
  // Platt's softened targets: rows that are all right would otherwise ask for certainty.
  const doubt = 1 / (labels.length + 2);
  const slopeAt = (factor: number): number => {
    let slope = 0;
    for (const [row, label] of labels.entries()) {
      const margins = rowOf(logs, row);
      let [total, expected, mean] = [0, 0, 0];
      for (const margin of margins) {
        const share = Math.exp(factor * margin);
        total += share;
        expected += share * margin;
        mean += margin / margins.length;
      }
      slope += (classWeights?.[label] ?? 1) * (expected / total - (1 - doubt) * margins[label] - doubt * mean);
    }
    return slope;
  };
  return temperatureWhereFlat(slopeAt, smoothing);
}

/** From the slope of a loss in the factor on the margins. The loss is convex, so its slope crosses zero once. */
export function temperatureWhereFlat(slopeAt: (factor: number) => number, smoothing?: number): number {
  let [low, high] = [1 / MAX_SHARPENING, smoothing ? MAX_SHARPENING_OF_SMOOTHED : MAX_SHARPENING];
  for (let step = 0; step < STEPS; step++) {
    const middle = Math.sqrt(low * high);
    if (slopeAt(middle) > 0) high = middle;
    else low = middle;
  }
  return Number((1 / low).toPrecision(3));
}

/** The probabilities that the folds would give with their margins divided by a temperature. */
export function tempered(heldOut: HeldOut, temperature: number): HeldOut {
  const probabilities = {
    ...heldOut.probabilities,
    values: heldOut.probabilities.values.map((share) => share ** (1 / temperature)),
  };
  for (let row = 0; row < probabilities.rows; row++) {
    const shares = rowOf(probabilities, row);
    const total = sum(shares);
    for (let at = 0; at < shares.length; at++) shares[at] = Math.max(shares[at] / total, LEAST_SHARE);
  }
  return { ...heldOut, probabilities, temperature };
}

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
