import { readFileSync } from 'node:fs';
import { fromBinary } from '@bufbuild/protobuf';
import { ModelProtoSchema } from 'onnx-buf';
import { expect, test } from 'vitest';
import { assetPath } from '../../layers/assets.js';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { prepareNetworks } from '../../layers/networks/prepare.js';
import { openRunner } from '../../layers/networks/running/runner.js';
import type { Precision } from '../../layers/networks/spec.js';
import { meanDifference, scene } from '../support/images.js';

async function featurize(precision: Precision) {
  const networks = await prepareNetworks(
    await chooseSpec({ precision }),
    openWeightStore({}, () => {}),
  );
  const pool = await openRunner(networks);
  const outcome = await pool.run(await scene(300, 200).png().toBuffer());
  await pool.close();
  if (outcome.error !== undefined) throw new Error(outcome.error);
  return outcome;
}

test('int8 features follow fp32 features', async () => {
  const [int8, fp32] = [(await featurize('int8')).values, (await featurize('fp32')).values];
  expect(int8).toHaveLength(2672);
  expect(meanDifference(int8, fp32) / meanDifference(fp32, new Float32Array(2672))).toBeLessThan(0.25);
});

// Stored models depend on these. A change that moves them needs a new revision, with the old one kept.
test.each(['int8', 'fp32'] as const)('%s features are those of revision 1', async (precision) => {
  const { values } = await featurize(precision);
  const depths = [
    [0, 240],
    [240, 720],
    [720, 1392],
    [1392, 2672],
  ].map(([start, end]) => values.slice(start, end).reduce((a, b) => a + b));
  const pinned = { int8: [104.97, 115.99, 161.72, 137.68], fp32: [110.51, 113.51, 163, 121.4] }[precision];
  expect(depths).toEqual(pinned.map((sum) => expect.closeTo(sum, 1)));
});

test('no pair of int8 products can overflow 16 bits on a processor without VNNI', () => {
  const { graph } = fromBinary(ModelProtoSchema, readFileSync(assetPath('efficientnet-lite0-features-int8.onnx')));
  const dense = graph?.initializer.filter(({ dims }) => dims.length === 4 && dims[1] > 1n) ?? [];
  const peaks = dense.map(({ rawData }) =>
    new Int8Array(rawData).reduce((peak, weight) => Math.max(peak, Math.abs(weight)), 0),
  );
  expect(peaks).toHaveLength(33);
  expect(Math.max(...peaks) * 255 * 2).toBeLessThanOrEqual(32_767);
});
