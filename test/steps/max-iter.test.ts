import { join } from 'node:path';
import { expect, test } from 'vitest';
import { train } from '../../layers/index.js';
import { scratchFolder } from '../support/scratch.js';

// The label is in the small difference between columns that move together, which takes many iterations to find.
const COLUMNS = Array.from({ length: 24 }, (_, column) => `x${column}`);
const noise = (at: number) => (Math.abs(Math.sin(at + 1) * 43758.5453) % 1) - 0.5;
const rows = Array.from({ length: 300 }, (_, row) => {
  const hidden = COLUMNS.map((_, column) => noise(row * 100 + column));
  let total = 0;
  const features = hidden.map((value, column) => (total += value * 0.8 ** column));
  return JSON.stringify({ features, label: hidden.reduce((a, b) => a + b) > 0 ? 'yes' : 'no' });
});
const data = join(scratchFolder({ 'table.jsonl': rows.join('\n') }), 'table.jsonl');

test.each([undefined, 1e-6])("a grid's fits go on to each maxIter, with regParam %s", async (regParam) => {
  const options = { data, maxIter: [30, 100, 1000], regParam, tol: 1e-12, metric: 'logLoss' } as const;
  const { leaderboard } = await train({ ...options, out: scratchFolder() });
  const scores = new Map(leaderboard?.candidates.map(({ maxIter, score }) => [maxIter, score]));
  expect([...scores.keys()].sort((a, b) => a - b)).toEqual([30, 100, 1000]);
  expect(new Set(scores.values()).size).toBe(3);
});
