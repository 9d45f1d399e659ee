import { expect, test } from 'vitest';
import { SCENARIOS, simulate, summarize } from '../../bench/simulation.js';
import { scratchFolder } from '../support/scratch.js';

// The benchmark has 200 runs of each scenario.
const RUNS = 8;

test('intervals, confidence tables and leakage findings hold against fresh rows', async () => {
  const [folder, verdicts] = [scratchFolder(), []];
  for (const scenario of Object.values(SCENARIOS))
    for (let seed = 1; seed <= RUNS; seed++) verdicts.push(await simulate(scenario, seed, folder));
  const { intervalCovers, levelsHold, hasLeakage } = summarize(verdicts);
  expect(intervalCovers).toBeGreaterThanOrEqual(0.9);
  expect(levelsHold).toBeGreaterThanOrEqual(0.9);
  expect(hasLeakage).toBeLessThan(0.02);
});

test('the simulation sees the harm of groups that Graft may not look for', async () => {
  const verdict = await simulate(SCENARIOS['a column of ids'], 1, scratchFolder(), false);
  expect(verdict).toMatchObject({ hasLeakage: true, intervalCovers: false });
});
