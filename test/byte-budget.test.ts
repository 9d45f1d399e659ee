import { setImmediate as settle } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ByteBudget } from '../layers/byte-budget.js';

/** Starts work of these sizes under a limit of 10, and gives what is running after each one in `endings` ends. */
async function runningAfter(sizes: number[], endings: number[]) {
  const budget = new ByteBudget(10);
  const running = new Map<number, () => void>();
  for (const [at, bytes] of sizes.entries())
    void budget.run(bytes, () => new Promise<void>((end) => running.set(at, end)));
  await settle();
  const seen = [[...running.keys()]];
  for (const at of endings) {
    running.get(at)?.();
    running.delete(at);
    await settle();
    seen.push([...running.keys()]);
  }
  return seen;
}

test.each([
  [
    'work runs together up to the limit',
    [4, 6, 1, 3, 1],
    [0, 1],
    [
      [0, 1],
      [1, 2, 3],
      [2, 3, 4],
    ],
  ],
  ['small work does not overtake large', [6, 8, 1], [0], [[0], [1, 2]]],
  ['work over the limit runs alone', [1, 50, 1], [0, 1], [[0], [1], [2]]],
])('%s', async (_, sizes, endings, expected) => {
  expect(await runningAfter(sizes, endings)).toEqual(expected);
});

test('work that fails gives its bytes back', async () => {
  const budget = new ByteBudget(10);
  const results = [budget.run(10, () => Promise.reject('broken')), budget.run(10, async () => 'done')];
  expect(await Promise.allSettled(results)).toMatchObject([{ reason: 'broken' }, { value: 'done' }]);
});
