import { expect, test } from 'vitest';
import { simulateVerdicts } from '../../bench/verdict-simulation.js';
import { findWorseClasses, judge } from '../../layers/comparison/compare.js';
import { makeGate } from '../../layers/versions/gate.js';

test.each([
  [100, 1],
  [1000, 1],
  [1000, 10],
  [200, 10],
])('of 200 pairs of equal models, on %i images in groups of %i, at most 5%% differ each way', (images, groupSize) => {
  const { better, worse } = simulateVerdicts({ images, groupSize, gain: 0 });
  expect(Math.max(better, worse)).toBeLessThanOrEqual(10);
});

test('a gain of 5 points on 1,000 images is found at least 80% of the time', () => {
  expect(simulateVerdicts({ images: 1000, groupSize: 1, gain: 0.05 }).better).toBeGreaterThanOrEqual(160);
});

const rows = (count: number, label: string, before: string, after: string, more = {}) =>
  Array.from({ length: count }, (_, at) => ({
    origin: '',
    group: `${label}${before}${after}${at}${JSON.stringify(more)}`,
    labels: [label],
    before: [before],
    after: [after],
    doubt: 0.05,
    ...more,
  }));
const ESTABLISHED = { isEstablished: true };

test('a model that has learnt wrong labels is worse, though it gets more of the test set right', () => {
  const { judgement, leftOut } = judge([
    ...rows(60, 'a', 'a', 'a', ESTABLISHED),
    ...rows(15, 'a', 'a', 'b', ESTABLISHED),
    ...rows(50, 'b', 'a', 'b'),
  ]);
  expect(judgement).toMatchObject({ verdict: 'worse', count: 75, before: 1, after: 0.8 });
  expect(leftOut).toMatchObject([{ count: 50 }]);
});

test.each([
  ['is sure are wrong', 0.05, 'no clear difference'],
  ['is unsure of', 0.9, 'better'],
  ['finds unfamiliar', undefined, 'better'],
])('a gain on new labels that the baseline %s', (_, doubt, verdict) => {
  const all = [...rows(60, 'a', 'a', 'a', ESTABLISHED), ...rows(30, 'b', 'a', 'b', { doubt })];
  const { judgement, disputed } = judge(all);
  const held = makeGate({ liveAtStart: 'live', comparison: { ...judgement, disputed } })({ id: 'live' }, { id: 'new' });
  expect([judgement.verdict, held !== undefined]).toEqual([verdict, verdict !== 'better']);
});

test('leaked rows can show that a model is worse, and never that it is better', () => {
  const verdictWith = (before: string, after: string) =>
    judge([...rows(40, 'a', 'a', 'a'), ...rows(20, 'a', before, after, { isLeaked: true, doubt: 1 })]).judgement
      .verdict;
  expect([verdictWith('a', 'b'), verdictWith('b', 'a')]).toEqual(['worse', 'no clear difference']);
});

test('one group of many images is no evidence', () => {
  const all = [...rows(40, 'a', 'a', 'a'), ...rows(20, 'a', 'a', 'b', { group: 'one' })];
  expect(judge(all).judgement.verdict).toBe('no clear difference');
});

test('only a class that clearly lost recall is named', () => {
  const all = [
    ...rows(8, 'a', 'a', 'a'),
    ...rows(12, 'a', 'a', 'b'),
    ...rows(18, 'b', 'b', 'b'),
    ...rows(2, 'b', 'b', 'a'),
  ];
  expect(findWorseClasses(all)).toMatchObject([{ label: 'a', before: 1, after: 0.4, count: 20 }]);
});
