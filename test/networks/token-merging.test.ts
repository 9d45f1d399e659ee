import { expect, test } from 'vitest';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { loadRuntime, openSession } from '../../layers/networks/onnx/runtime.js';
import { prepareNetworks } from '../../layers/networks/prepare.js';
import { JoinedNetwork } from '../../layers/networks/running/joined-network.js';
import { identityOf } from '../../layers/networks/spec.js';
import { mergeTokens, unmergeTokens } from '../../layers/networks/transformer/token-merging.js';
import type { Tower } from '../../layers/networks/transformer/tower.js';
import { checkpointFolder } from '../support/checkpoints.js';
import { scene } from '../support/images.js';
import { errorOf } from './reference/compare.js';

/** A token's key is a direction in the plane, given as an angle in degrees. There is one head. */
const keysOf = (angles: number[]) =>
  Float32Array.from(angles.flatMap((angle) => [Math.cos, Math.sin].map((of) => 3 * of((angle * Math.PI) / 180))));

/** Two stages of merging on a class token and six patches, each of one number: from 7 tokens to 5, and then to 4. */
async function mergeTwice(images: { values: number[]; first: number[]; second: number[] }[]) {
  const graph = new Graph();
  const tower = { graph, width: 1, leading: 1, tokens: 7 } as Tower;
  const keys = (name: string, tokens: number) => graph.input(name, 'float32', ['batch', 1, tokens, 2]);
  const once = mergeTokens(tower, graph.input('rows', 'float32', ['rows', 1]), keys('first', 7), 0.34);
  const twice = mergeTokens(tower, once.rows, keys('second', 5), 0.34, once);
  graph.output('once', unmergeTokens(tower, once.rows, once));
  graph.output('twice', unmergeTokens(tower, twice.rows, twice));
  graph.output('sizes', twice.sizes);
  const [{ Tensor }, session] = [await loadRuntime(), await openSession(graph.toBytes())];
  const outputs = await session.run({
    rows: new Tensor(Float32Array.from(images.flatMap(({ values }) => values)), [7 * images.length, 1]),
    first: new Tensor(keysOf(images.flatMap(({ first }) => first)), [images.length, 1, 7, 2]),
    second: new Tensor(keysOf(images.flatMap(({ second }) => second)), [images.length, 1, 5, 2]),
  });
  await session.release();
  const rounded = (values) => Array.from(values, (value: number) => Math.round(value * 1000) / 1000);
  return Object.fromEntries(Object.entries(outputs).map(([name, { data }]) => [name, rounded(data)]));
}

// Tokens 2, 4 and 6 may be merged into 1, 3 and 5. Token 2 is nearest to 5, and 6 to 1. Token 4 is like the class token
// alone, which takes no part. That leaves the class token, 1 + 6, 3, 5 + 2 and 4, and then 3 is nearest to 1 + 6.
const image = {
  values: [100, 10, 20, 60, 40, 50, 2],
  first: [270, 0, 175, 90, 270, 180, 10],
  second: [0, 0, 5, 180, 90],
};

test('the best-matched tokens become the mean of all the patches that they stand for', async () => {
  expect(await mergeTwice([image])).toEqual({
    once: [100, 6, 35, 60, 40, 35, 6],
    twice: [100, 24, 35, 24, 40, 35, 24],
    sizes: [1, 3, 2, 1],
  });
});

test('each image of a batch is merged on its own', async () => {
  const other = { values: [1, 2, 3, 4, 5, 6, 7], first: [0, 0, 1, 90, 92, 180, 250], second: [0, 0, 90, 180, 181] };
  const [alone, otherAlone, both] = [
    await mergeTwice([image]),
    await mergeTwice([other]),
    await mergeTwice([image, other]),
  ];
  expect(both.twice).toEqual([...alone.twice, ...otherAlone.twice]);
});

test('a network that merges tokens gives nearly the same features, in a cache of their own', async () => {
  const [whole] = await chooseSpec({ backbone: checkpointFolder('dinov2'), size: 64, precision: 'fp32' });
  const merging = { ...whole, tokenMerging: 0.3 };
  const network = await JoinedNetwork.open(
    await prepareNetworks(
      [whole, merging],
      openWeightStore({}, () => {}),
    ),
  );
  const [{ values }] = await network.infer([await network.decode(await scene(64, 64).png().toBuffer())]);
  await network.close();
  const { relative } = errorOf([...values.subarray(values.length / 2)], [...values.subarray(0, values.length / 2)]);
  expect(relative).toBeGreaterThan(1e-4);
  expect(relative).toBeLessThan(0.2);
  expect(identityOf(merging)).not.toBe(identityOf(whole));
});
