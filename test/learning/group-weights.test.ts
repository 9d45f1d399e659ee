import { expect, test } from 'vitest';
import { cholesky, solveRows } from '../../layers/learning/cholesky.js';
import { chooseGroupWeights } from '../../layers/learning/group-weights.js';
import { randomNormal } from '../../layers/random.js';

const ROWS = 120;
const labels = Int32Array.from({ length: ROWS }, (_, row) => row % 3);

const UNRELATED = { groups: Array.from(labels, (_, row) => String(row)), hasBursts: false };

/** Each group's features are noise, plus `signal` on the feature that the row's class names. */
function featuresWith(groups: readonly { width: number; signal: number }[]) {
  const normal = randomNormal(1);
  const values = [...labels].flatMap((label) =>
    groups.flatMap(({ width, signal }) =>
      Array.from({ length: width }, (_, at) => normal() + (at % 3 === label ? signal : 0)),
    ),
  );
  return { rows: ROWS, columns: values.length / ROWS, values: Float32Array.from(values) };
}

test.each([
  ['one label', undefined],
  ['several labels', { rows: 3, columns: 3, values: Float32Array.of(1, 1, 0, 0, 1, 0, 0, 0, 1) }],
])('with %s, the group that tells the classes apart gets the weight, however narrow it is', async (_, sets) => {
  const features = featuresWith([
    { width: 400, signal: 0 },
    { width: 12, signal: 1.5 },
    { width: 40, signal: 0 },
  ]);
  const weights = await chooseGroupWeights({ features, labels, sets, classes: 3 }, [400, 12, 40], UNRELATED);
  expect(weights[1]).toBeGreaterThan(0.6);
  expect(weights[0] + weights[1] + weights[2]).toBeCloseTo(1);
  expect(Math.min(...weights)).toBeGreaterThan(0);
});

test('constant features get equal weights', async () => {
  const features = { rows: ROWS, columns: 4, values: new Float32Array(ROWS * 4) };
  expect(await chooseGroupWeights({ features, labels, classes: 3 }, [1, 3], UNRELATED)).toEqual([0.5, 0.5]);
});

test('features that only recognise a burst get the weight unless the folds keep bursts together', async () => {
  const weigh = async (kinship) => {
    const normal = randomNormal(1);
    // Each class has three bursts. The first group is the burst's background, and the second weakly shows the class.
    const backgrounds = Array.from({ length: 9 }, () => Array.from({ length: 60 }, normal));
    const burstOf = (row: number) => labels[row] + 3 * Math.floor(row / 40);
    const values = [...labels].flatMap((label, row) => [
      ...backgrounds[burstOf(row)].map((value) => value + 0.3 * normal()),
      ...Array.from({ length: 12 }, (_, at) => normal() + Number(at % 3 === label)),
    ]);
    const features = { rows: ROWS, columns: 72, values: Float32Array.from(values) };
    const groups = kinship.isGrouped ? Array.from(labels, (_, row) => String(burstOf(row))) : UNRELATED.groups;
    return (await chooseGroupWeights({ features, labels, classes: 3 }, [60, 12], { groups, ...kinship }))[1];
  };
  expect(await weigh({ hasBursts: false })).toBeLessThan(0.3);
  expect(await weigh({ hasBursts: true })).toBeGreaterThan(0.7);
  expect(await weigh({ hasBursts: false, isGrouped: true })).toBeGreaterThan(0.7);
});

test('equations are solved from a factor', () => {
  const factor = cholesky({ rows: 3, columns: 3, values: Float32Array.of(2, -1, 0, -1, 2, -1, 0, -1, 2) }, 0);
  const { values } = solveRows(factor, { rows: 2, columns: 3, values: Float32Array.of(1, 0, 0, 0, 1, 0) });
  expect([...values]).toEqual([3, 2, 1, 2, 4, 2].map((value) => expect.closeTo(value / 4)));
});
