import { expect, test } from 'vitest';
import { cholesky, inverseFrom } from '../../layers/learning/cholesky.js';
import { chooseGroupWeights } from '../../layers/learning/group-weights.js';
import { randomNormal } from '../../layers/random.js';

const ROWS = 120;
const labels = Int32Array.from({ length: ROWS }, (_, row) => row % 3);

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
  const weights = await chooseGroupWeights({ features, labels, sets, classes: 3 }, [400, 12, 40]);
  expect(weights[1]).toBeGreaterThan(0.7);
  expect(weights[0] + weights[1] + weights[2]).toBeCloseTo(1);
  expect(Math.min(...weights)).toBeGreaterThan(0);
});

test('constant features get equal weights', async () => {
  const features = { rows: ROWS, columns: 4, values: new Float32Array(ROWS * 4) };
  expect(await chooseGroupWeights({ features, labels, classes: 3 }, [1, 3])).toEqual([0.5, 0.5]);
});

test('a matrix is inverted from its factor', () => {
  const factor = cholesky({ rows: 3, columns: 3, values: Float32Array.of(2, -1, 0, -1, 2, -1, 0, -1, 2) }, 0);
  expect([...inverseFrom(factor as never)]).toEqual(
    [3, 2, 1, 2, 4, 2, 1, 2, 3].map((value) => expect.closeTo(value / 4)),
  );
});
