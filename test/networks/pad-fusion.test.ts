import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { exportModel, featurize, train } from '../../layers/index.js';
import { parsePredictor } from '../../layers/models/predictor.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { loadRuntime, openSession } from '../../layers/networks/onnx/runtime.js';
import { summaryOf } from '../../layers/networks/released-specs.js';
import { identityOf } from '../../layers/networks/spec.js';
import { collect, readJsonFile } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { RAW_PIXELS } from '../support/onnx-metadata.js';
import { scratchFolder } from '../support/scratch.js';

const black = sharp({ create: { width: 4, height: 4, channels: 3, background: 'black' } });
const data = scratchFolder({ 'black.png': await black.png().toBuffer() });

/** A border of zeros and a pool of 2 × 2. On a map of -1, only the middle of its 9 cells is not 0. */
function paddedPool(first: string) {
  const graph = new Graph();
  const map = graph.node(first, [graph.node('Sub', [graph.input('x', 'float32', [1, 3, 4, 4]), graph.scalar(1)])]);
  const padded = graph.node('Pad', [map, graph.integers([0, 0, 1, 1, 0, 0, 1, 1])]);
  graph.output('y', graph.node('MaxPool', [padded], { kernel_shape: [2, 2], strides: [2, 2] }));
  return join(scratchFolder({ 'net.onnx': graph.toBytes(RAW_PIXELS) }), 'net.onnx');
}

const backbone = paddedPool('Floor');
const firstFeature = async (options: object) => (await collect(featurize({ data, ...options })))[0].features?.[0];

test("a user's Pad before a MaxPool gives zeros, in an export too", async () => {
  expect(await firstFeature({ backbone })).toBeCloseTo(-1 / 9);
  const { out } = await exportModel({ model: backbone, out: join(scratchFolder(), 'whole.onnx') });
  const { Tensor } = await loadRuntime();
  const pixels = new Tensor('uint8', new Uint8Array(48), [1, 4, 4, 3]);
  expect((await (await openSession(readFileSync(out))).run({ pixels })).output.data[0]).toBeCloseTo(-1 / 9);
});

test('features that were cached wrongly are not used, and those that were right are', async () => {
  const keepsItsKey = async (file: string) => {
    const [network] = await chooseSpec({ backbone: file });
    return identityOf(network) === identityOf({ ...network, converter: 1 });
  };
  expect([await keepsItsKey(backbone), await keepsItsKey(paddedPool('Relu'))]).toEqual([false, true]);
});

test('an older model keeps the features that its head was fitted on, and an older classifier is corrected', async () => {
  const { out: model } = await train({ data: await digitFolder(['a', 'b'], 3), backbone, out: scratchFolder() });
  const { networks, ...older } = readJsonFile(join(model, 'model.json'));
  expect(networks[0].converter).toBe(2);
  writeFileSync(
    join(model, 'model.json'),
    JSON.stringify({ ...older, formatVersion: 1, features: summaryOf(networks) }),
  );
  expect(await firstFeature({ model })).toBe(-1);

  const published = Buffer.from(JSON.stringify({ formatVersion: 1, network: summaryOf(networks) }));
  expect(parsePredictor(published, 'published.json').network?.[0].converter).toBe(2);
});
