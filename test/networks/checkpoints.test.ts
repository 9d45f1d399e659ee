/** @module-tag slow */

/** Networks that Graft builds from safetensors, against PyTorch. */

import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { decodeFrame } from '../../layers/images/frame.js';
import { featurize, predict } from '../../layers/index.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { settingsOf } from '../../layers/networks/prepare.js';
import { openStore } from '../../layers/storage/locations.js';
import { listTensors, readTensor } from '../../layers/weights/safetensors.js';
import timmFrames from '../oracles/timm-frames.json' with { type: 'json' };
import {
  CHECKPOINTS,
  checkpointFiles,
  checkpointFolder,
  oraclePicture,
  safetensors,
  seededWeights,
} from '../support/checkpoints.js';
import { collect } from '../support/cli.js';
import { mockHub } from '../support/hub.js';
import { scratchFolder } from '../support/scratch.js';
import { errorOf } from './reference/compare.js';

const data = await oraclePicture();
const casesWith = (output: string) => Object.keys(CHECKPOINTS).filter((name) => output in CHECKPOINTS[name]);
const featuresOf = async (backbone: string, options: object = {}) =>
  (await collect(featurize({ data, backbone, precision: 'fp32', ...options })))[0].features;
const probabilityOf = async (model: string) => (await collect(predict({ model, data })))[0].probability;

test.each(casesWith('features'))("%s gives PyTorch's features", async (name) => {
  const backbone = checkpointFolder(name);
  expect(errorOf(await featuresOf(backbone), CHECKPOINTS[name].features).relative).toBeLessThan(1e-4);
  if (/^(resne|efficientnet)/.test(name)) return;
  const { relative } = errorOf(await featuresOf(backbone, { precision: undefined }), CHECKPOINTS[name].features);
  expect(relative, 'in int8').toBeGreaterThan(1e-4);
  expect(relative, 'in int8').toBeLessThan(0.05);
});

test("second-order features are the embedding and the moments of PyTorch's hidden states", async () => {
  const features = await featuresOf(checkpointFolder('dinov2'), { pooling: 'second-order' });
  expect(errorOf(features, CHECKPOINTS.dinov2.secondOrder).relative).toBeLessThan(1e-4);
});

function softmaxOf(name: string) {
  const weights = (CHECKPOINTS[name].logits as number[]).map(Math.exp);
  const [ant, bee, fly] = weights.map((weight) => expect.closeTo(weight / weights.reduce((a, b) => a + b), 4));
  return { ant, bee, fly };
}

test.each(casesWith('logits'))("%s gives PyTorch's probabilities, under its class names", async (name) => {
  expect(await probabilityOf(checkpointFolder(name))).toEqual(softmaxOf(name));
});

test('a classifier on the Hub has its class names too', async () => {
  await mockHub(checkpointFiles('vit classifier'));
  expect(await probabilityOf('acme/net@main')).toEqual(softmaxOf('vit classifier'));
});

test("CLIP's vision_config_dict replaces its vision_config", async () => {
  const { vision_config: stated } = CHECKPOINTS.clip.config as { vision_config: object };
  const backbone = checkpointFolder('clip', {
    vision_config_dict: { ...stated, hidden_act: undefined },
    vision_config: { ...stated, hidden_act: 'relu', num_attention_heads: 4 },
  });
  expect(errorOf(await featuresOf(backbone), CHECKPOINTS.clip.features).relative).toBeLessThan(1e-4);
});

describe('preprocessing', () => {
  const { 'preprocessor_config.json': _, ...bare } = checkpointFiles('vit');
  const { processor } = CHECKPOINTS.vit;
  const other = { ...processor, image_mean: 0 };
  const filesWith = (files: object) => ({
    ...bare,
    ...Object.fromEntries(Object.entries(files).map(([name, json]) => [name, JSON.stringify(json)])),
  });
  const { 'config.json': timmConfig, ...timmWeights } = checkpointFiles('vit from timm');
  const { pretrained_cfg: timmInput, ...timmRest } = JSON.parse(timmConfig as string);

  test.each([
    ['preprocessor_config.json', 'vit', filesWith({ 'preprocessor_config.json': processor })],
    ['processor_config.json', 'vit', filesWith({ 'processor_config.json': { image_processor: processor } })],
    [
      'processor_config.json, beside an older file',
      'vit',
      filesWith({ 'processor_config.json': { image_processor: processor }, 'preprocessor_config.json': other }),
    ],
    [
      'preprocessor_config.json, beside a file that is not about images',
      'vit',
      filesWith({ 'processor_config.json': { processor_class: 'Any' }, 'preprocessor_config.json': processor }),
    ],
    ["timm's config.json", 'vit from timm', checkpointFiles('vit from timm')],
    [
      "timm's settings in preprocessor_config.json",
      'vit from timm',
      {
        ...filesWith({ 'config.json': timmRest, 'preprocessor_config.json': { data_config: timmInput } }),
        ...timmWeights,
      },
    ],
  ])("in %s gives PyTorch's features, by name and from a folder", async (_, name, files) => {
    await mockHub(files);
    const features = await featuresOf('acme/net');
    expect(errorOf(features, CHECKPOINTS[name].features).relative).toBeLessThan(1e-4);
    // With a cache of its own, so that the features are computed again.
    expect(await featuresOf(scratchFolder(files), { cacheDir: scratchFolder() })).toEqual(features);
  });

  test.each([
    [{}, /Nothing in .* says how to prepare images.*--preprocessing/],
    [{ 'preprocessor_config.json': { ...processor, do_resize: false } }, /do_resize as false.*--preprocessing/],
    [{ 'preprocessor_config.json': { ...processor, resample: 5 } }, /resample as 5.*--preprocessing/],
    [{ 'processor_config.json': 'cut' }, /processor_config.json .* damaged.*--preprocessing/],
  ])('in %j is refused, until the user names it', async (files, message) => {
    await mockHub(filesWith(files));
    const stated = filesWith({ 'preprocessor_config.json': { size: 48 } });
    const expected = await featuresOf(scratchFolder(stated));
    for (const backbone of ['acme/net', scratchFolder(filesWith(files))]) {
      await expect(featuresOf(backbone)).rejects.toThrow(message);
      expect(await featuresOf(backbone, { preprocessing: 'tf', size: 48 })).toEqual(expected);
    }
  });

  test('that a checkpoint states is not overruled in silence', () =>
    expect(featuresOf(checkpointFolder('vit'), { preprocessing: 'tf' })).rejects.toThrow('has its own'));

  test.each(timmFrames.cases)("gives timm's pixels for $config", async ({ config, pixels }) => {
    const { width, height, picture } = timmFrames;
    const file = await sharp(Uint8Array.from(picture), { raw: { width, height, channels: 3 } })
      .png()
      .toBuffer();
    const [spec] = await chooseSpec({ backbone: checkpointFolder('convnext from timm', { pretrained_cfg: config }) });
    const frame = await decodeFrame(file, { ...settingsOf(spec, { engine: 'onnx', path: '' }), width: 10, height: 10 });
    expect(errorOf([...frame.filter((_, at) => at % 4 < 3)], pixels).absolute).toBeLessThanOrEqual(1);
  });
});

test('a classifier of several labels gets a sigmoid', async () => {
  const model = checkpointFolder('vit classifier', { problem_type: 'multi_label_classification' });
  const expected = CHECKPOINTS['vit classifier'].logits?.map((logit) => 1 / (1 + Math.exp(-logit)));
  expect(errorOf(Object.values((await probabilityOf(model)) ?? {}), expected).absolute).toBeLessThan(1e-4);
});

test("timm's 1,000 classes with no names are ImageNet's", async () => {
  const { shapes } = CHECKPOINTS['resnet from timm'];
  const model = scratchFolder({
    ...checkpointFiles('resnet from timm', { num_classes: 1000, label_names: undefined }),
    'model.safetensors': seededWeights({ ...shapes, 'fc.weight': [1000, 16], 'fc.bias': [1000] }),
  });
  const [{ prediction }] = await collect(predict({ model, data }));
  expect(prediction).toMatch(/^\D+$/);
});

test('shards give the same features as one file', async () => {
  const { 'model.safetensors': _, ...files } = checkpointFiles('vit');
  const entries = Object.entries(CHECKPOINTS.vit.shapes);
  const shardOf = (at: number) => `model-${at % 2}.safetensors`;
  for (const shard of [0, 1])
    files[shardOf(shard)] = seededWeights(Object.fromEntries(entries.filter((_, at) => at % 2 === shard)));
  const index = { weight_map: Object.fromEntries(entries.map(([name], at) => [name, shardOf(at)])) };
  const backbone = scratchFolder({ ...files, 'model.safetensors.index.json': JSON.stringify(index) });
  expect(await featuresOf(backbone)).toEqual(await featuresOf(checkpointFolder('vit')));
});

test.each([
  ['F16', Uint16Array.of(0x3c00, 0xc100, 0x0001), [1, -2.5, 2 ** -24]],
  ['BF16', Uint16Array.of(0x3f80, 0xc020, 0x3380), [1, -2.5, 2 ** -24]],
  ['F64', Float64Array.of(1, -2.5, 2 ** -24), [1, -2.5, 2 ** -24]],
])('%s tensors are read', async (dtype, values, expected) => {
  const file = safetensors({ only: { dtype, shape: [3], values } });
  const store = openStore(scratchFolder({ file }));
  const [tensor] = await listTensors(store, { key: 'file', size: file.length });
  expect([...(await readTensor(store, tensor))]).toEqual(expected);
});

describe('what cannot be built is refused by name', () => {
  test.each<[string, object, RegExp]>([
    ['vit', { model_type: 'swin' }, /the architecture "swin".*optimum-cli export onnx/],
    ['resnet from timm', { architecture: 'resnet50d' }, /the architecture "resnet50d".*optimum-cli/],
    ['vit from timm', { global_pool: 'avg' }, /global_pool as "avg"/],
    ['resnet from timm', { model_args: { output_stride: 8 } }, /model_args.output_stride as 8/],
    ['convnext from timm', { architecture: 'convnext_nano_ols' }, /the architecture "convnext_nano_ols"/],
    ['efficientnet', { model_args: { act_layer: 'relu' } }, /model_args.act_layer as "relu"/],
    ['vit', { hidden_act: 'mish' }, /hidden_act as "mish"/],
    ['dinov2', { auto_map: { AutoModel: 'mine.Model' } }, /auto_map as/],
    ['dinov2', { num_hidden_layers: 3 }, /has a tensor encoder.layer.3.*does not use/],
    ['dinov2', { num_hidden_layers: 5 }, /has no tensor encoder.layer.4/],
    ['vit', { intermediate_size: 32 }, /has the shape \[24, 16\], not \[32, 16\]/],
  ])('%s with %j', (name, changes, message) =>
    expect(featuresOf(checkpointFolder(name, changes))).rejects.toThrow(message),
  );

  const whole = checkpointFiles('vit');
  test.each<[string, Record<string, Uint8Array | string>, RegExp]>([
    [
      'a cut file',
      { ...whole, 'model.safetensors': whole['model.safetensors'].slice(0, -9) },
      /not a whole safetensors/,
    ],
    ['a Git LFS pointer', { ...whole, 'model.safetensors': 'version https://git-lfs' }, /git lfs pull/],
    ['no configuration', { 'model.safetensors': whole['model.safetensors'] }, /no config.json beside it/],
    ['a pickle', { 'config.json': whole['config.json'], 'pytorch_model.bin': '' }, /PyTorch pickle.*optimum-cli/],
  ])('%s', (_, files, message) => expect(featuresOf(scratchFolder(files))).rejects.toThrow(message));

  test('int8 for an EfficientNet that was not calibrated', () =>
    expect(featuresOf(checkpointFolder('efficientnet'), { precision: 'int8' })).rejects.toThrow('not been calibrated'));

  test('a network with no classifier', () =>
    expect(probabilityOf(join(checkpointFolder('dinov2'), 'model.safetensors'))).rejects.toThrow('has no classifier'));
});
