import { expect, test } from 'vitest';
import { scoreSets } from '../../layers/learning/set-metrics.js';
import oracle from '../oracles/sklearn-label-sets.json' with { type: 'json' };

const shape = { rows: 60, columns: 5 };
const answers = {
  truth: { ...shape, values: Float32Array.from(oracle.truth.flat()) },
  probabilities: { ...shape, values: Float64Array.from(oracle.probabilities.flat()) },
  thresholds: oracle.thresholds,
};
const { metrics, intervals, curves } = scoreSets(
  [...'abcde'],
  answers,
  oracle.truth.map((_, row) => [row]),
);

test.each(Object.entries(oracle.scores))("%s is scikit-learn's", (name, value) => {
  expect(metrics[name]).toBeCloseTo(value, 9);
});

test('each interval holds its score, and a label that no row has gets no curve', () => {
  const holds = ([name, [low, high]]) => low < metrics[name] && metrics[name] < high;
  expect(Object.entries(intervals).filter((interval) => !holds(interval))).toEqual([]);
  expect(curves.map(({ label }) => label)).toEqual([...'abcd']);
});
