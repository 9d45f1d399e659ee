import { sum } from '../collections.js';
import type { HeldOut } from '../learning/held-out.js';
import { pairedInterval } from '../learning/intervals.js';
import type { RegressionSettings } from '../learning/regression.js';
import type { Interval } from '../learning/scores.js';
import { type FoldedRegression, foldsFor, rightRowsOf, validate } from '../learning/validation.js';

export interface CurvePoint {
  /** The number of training rows. */
  readonly rows: number;
  /** On held-out rows. */
  readonly accuracy: number;
}

/** Accuracy with a quarter, a half and all of the training rows. */
export interface MeasuredCurve {
  readonly points: readonly CurvePoint[];
  /** 95% intervals of the gain in accuracy from a half of the rows to all, and from a quarter to all. */
  readonly gainFromHalf: Interval;
  readonly gainFromQuarter: Interval;
}

const SHARES: readonly number[] = [1 / 4, 1 / 2];
const ROWS_TO_JUDGE_BY = 400;

/**
 * Fits on subsets of the training folds. `whole` is the existing fit on all of them. `groups` are the
 * indices of the training rows that are not independent of each other.
 */
export async function measureLearningCurve(
  folded: FoldedRegression,
  settings: RegressionSettings,
  whole: HeldOut,
  groups: readonly (readonly number[])[],
): Promise<MeasuredCurve> {
  const folds = foldsFor(folded, ROWS_TO_JUDGE_BY);
  const held = folded.folds[folds - 1][1];
  const trained = folded.examples - folded.folds[0][1];
  const fits: HeldOut[] = [];
  for (const share of SHARES) fits.push(await validate(folded, settings, { folds, share, from: fits.at(-1) }));
  const rights = [...fits, whole].map((fit) => rightRowsOf(fit).subarray(0, held));
  const [quarter, half, all] = rights;
  const heldGroups = groups.filter(([first]) => first < held);
  return {
    points: [...SHARES, 1].map((share, at) => ({ rows: Math.ceil(trained * share), accuracy: sum(rights[at]) / held })),
    gainFromHalf: pairedInterval(half, all, heldGroups),
    gainFromQuarter: pairedInterval(quarter, all, heldGroups),
  };
}
