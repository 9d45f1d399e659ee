import { sum } from '../../collections.js';
import { temperatureWhereFlat } from '../../learning/audit/calibration.js';
import { emptyMatrix, type Matrix, rowOf } from '../../learning/matrix.js';
import { logit, sigmoid } from '../../learning/sigmoid-loss.js';
import type { HeldOut } from '../../learning/validation.js';

export const USUAL_THRESHOLD = 0.5;

// With fewer, the best threshold is luck.
const MIN_POSITIVES = 5;
// Thresholds are tried at these margins, from 0.02 to 0.95, and each is judged together with its neighbours.
const MARGINS: readonly number[] = Array.from({ length: 29 }, (_, step) => step / 4 - 4);
const NEIGHBOURS = 3;

/** The held-out rows' labels, as zeros and ones. */
export function truthOf({ labels, sets, classes }: Pick<HeldOut, 'labels' | 'sets' | 'classes'>): Matrix {
  const truth = emptyMatrix(labels.length, classes);
  for (const [row, set] of labels.entries()) rowOf(truth, row).set(rowOf(sets as Matrix, set));
  return truth;
}

/** One temperature for all the labels. */
export function fitTemperature(heldOut: HeldOut): number {
  const [margins, truth] = [heldOut.probabilities.values.map(logit), truthOf(heldOut).values];
  const weights = heldOut.setWeights && truthOf({ ...heldOut, sets: heldOut.setWeights }).values;
  // Platt's softened targets: rows that are all right would otherwise ask for certainty.
  const doubt = 1 / (truth.length + 2);
  const slopeAt = (factor: number): number =>
    margins.reduce((slope, margin, at) => {
      const target = truth[at] === 1 ? 1 - doubt : doubt;
      return slope + (weights?.[at] ?? 1) * margin * (sigmoid(factor * margin) - target);
    }, 0);
  return temperatureWhereFlat(slopeAt, heldOut.smoothing);
}

export function tempered(heldOut: HeldOut, temperature: number): HeldOut {
  const values = heldOut.probabilities.values.map((share) => sigmoid(logit(share) / temperature));
  return { ...heldOut, probabilities: { ...heldOut.probabilities, values }, temperature };
}

/** For each label, the probability at which its held-out F1 is best. Of equals, the nearest to a half. */
export function chooseThresholds(heldOut: HeldOut): number[] {
  const truth = truthOf(heldOut);
  const tried = MARGINS.map((margin) => Number(sigmoid(margin).toPrecision(2)));
  const byDistance = [...MARGINS.keys()].sort((a, b) => Math.abs(MARGINS[a]) - Math.abs(MARGINS[b]));
  return Array.from({ length: truth.columns }, (_, label) => {
    const shares = Array.from(heldOut.labels, (_, row) => rowOf(heldOut.probabilities, row)[label]);
    const positives = shares.filter((_, row) => rowOf(truth, row)[label] === 1);
    if (positives.length < MIN_POSITIVES) return USUAL_THRESHOLD;
    const f1s = tried.map((threshold) => {
      const [predicted, correct] = [shares, positives].map((some) => some.filter((share) => share >= threshold).length);
      return (2 * correct) / (predicted + positives.length);
    });
    const smoothed = f1s.map((_, at) => {
      const near = f1s.slice(Math.max(at - NEIGHBOURS, 0), at + NEIGHBOURS + 1);
      return sum(near) / near.length;
    });
    return tried[byDistance.reduce((best, at) => (smoothed[at] > smoothed[best] + 1e-9 ? at : best))];
  });
}
