import type { HeldOut } from '../learning/held-out.js';
import { argmax, rowOf } from '../learning/matrix.js';

export interface Suspect {
  readonly row: number;
  readonly suggested: number;
  /** Of the suggested class, from a fit that never saw the row. */
  readonly probability: number;
}

// How many times likelier than the given label another class must be, each measured against its own usual confidence.
const MIN_ODDS = 10;
const MIN_SHARE_OF_USUAL = 0.7;

/** The rows whose labels a model that never saw them firmly doubts, the most doubtful first. */
export function findSuspects({ probabilities, labels }: HeldOut): Suspect[] {
  // As in confident learning (Northcutt et al., 2021): a hard or rare class is never as confident as an easy one.
  const totals = new Float64Array(probabilities.columns);
  const counts = new Float64Array(probabilities.columns);
  for (const [row, label] of labels.entries()) {
    totals[label] += rowOf(probabilities, row)[label];
    counts[label]++;
  }
  const usual = totals.map((total, label) => (counts[label] > 0 ? total / counts[label] : 1));
  const suspects = [...labels.entries()].flatMap(([row, label]) => {
    const shares = rowOf(probabilities, row);
    const suggested = argmax(shares);
    const strength = shares[suggested] / usual[suggested];
    const odds = strength / (shares[label] / usual[label]);
    return suggested !== label && odds >= MIN_ODDS && strength >= MIN_SHARE_OF_USUAL
      ? { row, suggested, probability: shares[suggested], odds }
      : [];
  });
  return suspects.sort((a, b) => b.odds - a.odds).map(({ odds, ...suspect }) => suspect);
}
