import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeptRows } from '../../layers/examples/kept-rows.js';

const PRESENT = [1, 2, 3, 5, 8, 9, 10, 14];

test('kept rows come back in any order, and only once', () => {
  const check = (wanted: number[]) => {
    const kept = new KeptRows();
    for (const index of PRESENT) kept.keep(index, Float32Array.of(index, -index));
    expect(kept.take(wanted)?.values).toEqual(Float32Array.from(wanted.flatMap((index) => [index, -index])));
    const others = PRESENT.filter((index) => !wanted.includes(index));
    expect(kept.take(others)?.values).toEqual(Float32Array.from(others.flatMap((index) => [index, -index])));
    expect(kept.take(PRESENT)).toBeUndefined();
  };
  fc.assert(fc.property(fc.shuffledSubarray(PRESENT), check), { seed: 1, numRuns: 30 });
});

test('a table that is too large is not kept', () => {
  const kept = new KeptRows();
  for (const index of [0, 1e6, 1e6 + 1]) kept.keep(index, new Float32Array(100));
  expect(kept.take([0])).toBeUndefined();
});
