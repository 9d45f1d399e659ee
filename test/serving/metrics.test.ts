import { expect, test } from 'vitest';
import { Metrics } from '../../layers/serving/metrics.js';

const linesOf = (metrics: Metrics, start: string) =>
  metrics
    .format({ version: 'v' })
    .split('\n')
    .filter((line) => line.startsWith(start));

test("a class's name stays text", () => {
  const metrics = new Metrics();
  metrics.countImage({ predictions: ['a"} 1\nup{b="\\n', 'ফুল $&'] });
  expect(linesOf(metrics, 'graft_labels')).toEqual([
    'graft_labels_total{label="a\\"} 1\\nup{b=\\"\\\\n"} 1',
    'graft_labels_total{label="ফুল $&"} 1',
  ]);
});

test('classes past the first thousand share one series', () => {
  const metrics = new Metrics();
  for (let at = 0; at < 1500; at++) metrics.countImage({ prediction: String(at) });
  const lines = linesOf(metrics, 'graft_labels');
  expect([lines.length, lines.at(-1)]).toEqual([1001, 'graft_labels_total{label=""} 500']);
});

test('buckets are cumulative, include their bound, and end with +Inf', () => {
  const metrics = new Metrics();
  for (const seconds of [0.25, 2, 100]) metrics.countRequest('/predict', '200', seconds);
  const lines = linesOf(metrics, 'graft_request_duration');
  expect(lines.map((line) => Number(line.split(' ')[1]))).toEqual([0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 3, 102.25, 3]);
  expect(lines.at(-3)).toContain('le="+Inf"');
});

test('a model with no reference reports no drift, not even 0', () => {
  expect(linesOf(new Metrics(), 'graft_drift')).toEqual([]);
});
