import { sum } from '../collections.js';
import type { Interval } from './scores.js';

export const Z_95 = 1.959964;
const RESAMPLES = 400;

export function wilsonInterval(share: number, trials: number): Interval {
  const successes = share * trials;
  const centre = (successes + Z_95 ** 2 / 2) / (trials + Z_95 ** 2);
  const half = (Z_95 * Math.sqrt((successes * (trials - successes)) / trials + Z_95 ** 2 / 4)) / (trials + Z_95 ** 2);
  return [successes === 0 ? 0 : centre - half, successes === trials ? 1 : centre + half];
}

/** How many independent trials a share's Wilson interval was made from. */
export function countTrials(share: number, [low, high]: Interval): number {
  const end = share > 0.5 ? low : high;
  return (Z_95 ** 2 * end * (1 - end)) / (share - end) ** 2;
}

/** How many independent rows these groups are worth if each one's rows are right or wrong together (Kish). */
export function effectiveSize(groups: readonly (readonly number[])[]): number {
  return sum(groups.map(({ length }) => length)) ** 2 / sum(groups.map(({ length }) => length ** 2));
}

/**
 * The 95% interval of the gain in accuracy between two models that were scored on the same rows, each of which is 1 if
 * right and 0 if wrong. A group counts as one. As in Agresti and Min (2005), half a row that changed is added in each
 * direction.
 */
export function pairedInterval(
  before: Int32Array,
  after: Int32Array,
  groups: readonly (readonly number[])[],
  z: number = Z_95,
): Interval {
  const changes = groups.map((rows) => sum(rows.map((row) => after[row] - before[row])));
  const gain = sum(changes) / before.length;
  const squares = sum(changes.map((change, at) => (change - gain * groups[at].length) ** 2));
  const half = (z * Math.sqrt(squares + (before.length / groups.length) ** 2)) / before.length;
  return [gain - half, gain + half];
}

/**
 * 95% percentile intervals of the statistics that `measure` gives, over resampled groups of rows. The same on every
 * run.
 */
export function bootstrapIntervals(
  groups: readonly (readonly number[])[],
  measure: (sample: readonly number[]) => readonly number[],
): Interval[] {
  let state = 1;
  const draw = (): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * groups.length);
  };
  const results = Array.from({ length: RESAMPLES }, () => {
    const sample: number[] = [];
    for (let drawn = 0; drawn < groups.length; drawn++) for (const row of groups[draw()]) sample.push(row);
    return measure(sample);
  });
  return results[0].map((_, statistic) => {
    const sorted = Float64Array.from(results, (result) => result[statistic]).sort();
    return [sorted[RESAMPLES * 0.025], sorted[RESAMPLES * 0.975 - 1]];
  });
}
