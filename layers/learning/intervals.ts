import type { Interval } from './scores.js';

const Z_95 = 1.959964;
const RESAMPLES = 400;

export function wilsonInterval(successes: number, trials: number): Interval {
  const centre = (successes + Z_95 ** 2 / 2) / (trials + Z_95 ** 2);
  const half = (Z_95 * Math.sqrt((successes * (trials - successes)) / trials + Z_95 ** 2 / 4)) / (trials + Z_95 ** 2);
  return [successes === 0 ? 0 : centre - half, successes === trials ? 1 : centre + half];
}

/** 95% percentile intervals of the statistics that `measure` gives for a list of rows. The same on every run. */
export function bootstrapIntervals(rows: number, measure: (sample: Int32Array) => readonly number[]): Interval[] {
  let state = 1;
  const draw = (): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * rows);
  };
  const sample = new Int32Array(rows);
  const results = Array.from({ length: RESAMPLES }, () => {
    for (let at = 0; at < rows; at++) sample[at] = draw();
    return measure(sample);
  });
  return results[0].map((_, statistic) => {
    const sorted = Float64Array.from(results, (result) => result[statistic]).sort();
    return [sorted[RESAMPLES * 0.025], sorted[RESAMPLES * 0.975 - 1]];
  });
}
