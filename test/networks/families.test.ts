/** What every family of networks must do. A new family needs one sample here. */

import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sum } from '../../layers/collections.js';
import { evaluate, explain, exportModel, featurize, predict, train } from '../../layers/index.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { layoutOf } from '../../layers/networks/layout.js';
import { FAMILIES, familyOf } from '../../layers/networks/registry.js';
import { featureSpecSchema } from '../../layers/networks/spec.js';
import { TFJS_MODULES } from '../../scripts/tensorflow.js';
import { checkpointFolder } from '../support/checkpoints.js';
import { collect, readJsonFile } from '../support/cli.js';
import { scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { errorOf, reference } from './reference/compare.js';

// tfjs-node is looked for in the working folder too.
process.chdir(dirname(TFJS_MODULES));

const SAMPLES = {
  convnext: { backbone: checkpointFolder('convnext v2') },
  efficientnet: { backbone: checkpointFolder('efficientnet') },
  'efficientnet-lite': { backbone: 'efficientnet-lite0', size: 64 },
  dinov2: { backbone: checkpointFolder('dinov2') },
  siglip: { backbone: checkpointFolder('siglip') },
  vit: { backbone: checkpointFolder('vit') },
  clip: { backbone: checkpointFolder('clip') },
  resnet: { backbone: checkpointFolder('resnet') },
  'keras-applications': { backbone: 'ResNet50', size: 64, weights: reference('ResNet50-notop.h5') },
  'onnx-file': { backbone: reference('convolutional-3.onnx') },
  'tensorflow-model': { backbone: reference('convolutional-3.saved') },
  'keras-file': { backbone: reference('convolutional-3.keras') },
};

// These samples flatten their last feature map and do not pool it.
const WITHOUT_HEAT_MAPS = ['onnx-file', 'tensorflow-model', 'keras-file'];

const files = {};
for (const at of [0, 1, 2, 3, 4, 5]) {
  const picture = scene(64, 64)
    .rotate(90 * (at % 2))
    .modulate({ hue: 40 * at });
  files[`${'ab'[at % 2]}/${at}.png`] = await picture.png().toBuffer();
}
const data = scratchFolder(files);
const featuresOf = async (options: object) =>
  (await collect(featurize({ data, ...options }))).map((row) => row.features);

describe.each(FAMILIES)('the $name family', (family) => {
  const sample = SAMPLES[family.name];

  test('gives a spec that can be stored, and that names it', async () => {
    const spec = await chooseSpec(sample);
    expect(featureSpecSchema.parse(JSON.parse(JSON.stringify(spec)))).toEqual(spec);
    expect(familyOf(spec[0])).toBe(family);
    expect(() => familyOf({ ...spec[0], converter: family.converter + 1 })).toThrow('Upgrade Graft');
  });

  // Only its published network is calibrated for int8.
  const precisions = family.name === 'efficientnet' ? ['fp32'] : family.precisions;
  test.each(family.poolings.flatMap((pooling) => precisions.map((precision) => ({ pooling, precision }))))(
    'with $pooling pooling in $precision, describes its features, which depend on the image alone',
    async (choices) => {
      const [all, [network]] = [
        await featuresOf({ ...sample, ...choices }),
        await chooseSpec({ ...sample, ...choices }),
      ];
      expect(await featuresOf({ ...sample, ...choices, data: join(data, 'b/5.png') })).toEqual([all[5]]);
      expect(all[0]).not.toEqual(all[5]);
      const { length } = all[0] as Float32Array;
      const { groups, semantic } = layoutOf(network, length);
      expect(sum(groups.map(({ width }) => width))).toBe(length);
      expect(semantic.start >= 0 && semantic.start + semantic.length <= length).toBe(true);
    },
  );

  test('trains a model that is scored from the cache, and is explained and exported or says why not', async () => {
    const { out: model, metrics } = await train({ ...sample, data, test: data, out: scratchFolder() });
    expect(readJsonFile(join(model, 'model.json')).networks[0].family).toBe(family.name);
    const again = await evaluate({ model, data, out: scratchFolder() });
    expect([again.featurizing?.computed, again.metrics.logLoss]).toEqual([0, expect.closeTo(metrics.logLoss, 6)]);

    const explained = await collect(explain({ model, data })).catch((error) => error);
    expect(explained instanceof Error, String(explained)).toBe(WITHOUT_HEAT_MAPS.includes(family.name));
    if (explained instanceof Error) expect(explained.message).toMatch(/^There is no heat map: .* Train on/);
    else for (const { heatMaps } of explained) expect(sum(heatMaps[0].values)).toBeCloseTo(heatMaps[0].logit, 2);

    const probabilitiesOf = async (from: string) =>
      (await collect(predict({ model: from, data }))).map(({ probability }) => probability?.a);
    const exported = await exportModel({ model, out: join(scratchFolder(), 'whole.onnx') }).catch((error) => error);
    expect(exported instanceof Error, String(exported)).toBe(family.name === 'tensorflow-model');
    if (exported instanceof Error) expect(exported.message).toMatch(/runs on TensorFlow.*tf2onnx/);
    else expect(errorOf(await probabilitiesOf(exported.out), await probabilitiesOf(model)).absolute).toBeLessThan(0.01);
  });
});
