import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { apply, exportModel, featurize, predict, train } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import cases from '../oracles/hugging-face-inputs.json' with { type: 'json' };
import { collect, graft } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const [WIDTH, HEIGHT] = [600, 480];
const pixels = new Uint8Array(WIDTH * HEIGHT * 3).map((_, at) => {
  const [x, y] = [Math.floor(at / 3) % WIDTH, Math.floor(at / 3 / WIDTH)];
  return [(x * 255) / WIDTH, (y * 255) / HEIGHT, 200][at % 3];
});
const data = scratchFolder({
  'slopes.png': await sharp(pixels, { raw: { width: WIDTH, height: HEIGHT, channels: 3 } })
    .png()
    .toBuffer(),
});
const configOf = (name: string) => JSON.stringify(cases.find((each) => each.name === name)?.config);
const VIT = { 'preprocessor_config.json': configOf('ViT') };

/** A network that gives back its input, or with `pools` the mean of each channel. */
function onnx({ input = 'pixel_values', side = 'side' as string | number, pools = false, divisor = 1 } = {}) {
  const graph = new Graph();
  const image = graph.node('Div', [
    graph.input(input, 'float32', ['batch', 'channels', side, side]),
    graph.scalar(divisor),
  ]);
  graph.output('y', graph.node('Flatten', [pools ? graph.node('GlobalAveragePool', [image]) : image]));
  return graph.toBytes();
}

async function fed(network: string, options = {}) {
  const [{ output }] = await collect(apply({ network, data, ...options }));
  const values = output as Float32Array;
  return { values, side: Math.sqrt(values.length / 3), blue: values[values.length - 1] };
}

test.each(cases)('$name: the network is fed as by its own processor', async ({ file, config, side, samples }) => {
  const got = await fed(scratchFolder({ 'model.onnx': onnx(), [file]: JSON.stringify(config) }));
  expect(got.side).toBe(side);
  const places = [Math.floor(side / 8), side - Math.floor(side / 8)];
  const sampled = [0, 1, 2].flatMap((channel) => places.map((at) => got.values[(channel * side + at) * side + at]));
  // Under two of the 255 levels, where a wrong crop moves a sample by four or more.
  const tolerance = Math.abs(samples[3] - samples[2]) / 100;
  expect(Math.max(...sampled.map((value, at) => Math.abs(value - samples[at])))).toBeLessThan(tolerance);
});

test("the Hub's layout has the configuration above onnx/", async () => {
  const folder = scratchFolder({ 'onnx/model.onnx': onnx(), 'other/model.onnx': onnx(), ...VIT });
  expect((await fed(join(folder, 'onnx/model.onnx'))).blue).toBeCloseTo(200 / 127.5 - 1);
  await expect(fed(join(folder, 'other/model.onnx'), { size: 32 })).rejects.toThrow('Give --preprocessing');
});

test('--size, --fit and a size that the network fixes all win over the configuration', async () => {
  const beside = { 'preprocessor_config.json': configOf('ResNet') };
  const filled = await fed(scratchFolder({ 'model.onnx': onnx(), ...beside }), { size: 100, fit: 'fill' });
  expect([filled.side, filled.values[0]]).toEqual([100, expect.closeTo(-0.485 / 0.229, 1)]);
  expect((await fed(scratchFolder({ 'model.onnx': onnx({ side: 8 }), ...beside }))).side).toBe(8);
});

test('the configuration is passed over with --preprocessing, and for a network that scales its own input', async () => {
  const given = await fed(scratchFolder({ 'model.onnx': onnx(), ...VIT }), { size: 32, preprocessing: 'none' });
  const other = await fed(scratchFolder({ 'model.onnx': onnx({ input: 'x' }), ...VIT }), { size: 32 });
  const own = await fed(scratchFolder({ 'model.onnx': onnx({ input: 'x', divisor: 100 }), ...VIT }), { size: 32 });
  expect([given.blue, other.blue, own.blue]).toEqual([200, expect.closeTo(200 / 127.5 - 1), 2]);
});

test.each(['{"image_mean": [0.5', '{"size": 8}', '{"image_mean": 0.5, "image_std": 0}'])(
  '%s is refused, except by apply, which may be given arrays',
  async (text) => {
    const model = scratchFolder({ 'model.onnx': onnx({ side: 8 }), 'preprocessor_config.json': text });
    await expect(collect(predict({ model, data }))).rejects.toThrow(/preprocessor_config\.json .* --preprocessing/);
    const loader = () => ({ shape: [3, 8, 8], values: new Float32Array(192).fill(7) });
    expect((await fed(model, { loader })).blue).toBe(7);
  },
);

describe('training', async () => {
  const digits = await digitFolder(['0', '1'], 10);

  test('a model keeps the steps without the configuration, in its export too', async () => {
    const backbone = scratchFolder({ 'model.onnx': onnx({ pools: true }), ...VIT });
    const { out: model } = await train({ data: digits, backbone, out: scratchFolder() });
    rmSync(join(backbone, 'preprocessor_config.json'));
    const [{ features = [] }] = await collect(featurize({ model, data }));
    expect(features[2]).toBeCloseTo(200 / 127.5 - 1);

    const { out } = await exportModel({ model, out: join(scratchFolder(), 'whole.onnx') });
    const [[own], [exported]] = [await collect(predict({ model, data })), await collect(predict({ model: out, data }))];
    expect(exported.probability?.['0']).toBeCloseTo(own.probability?.['0'] as number, 4);
  });

  test('the cache keeps apart one network with two configurations', async () => {
    const headWith = async (name: string) => {
      const files = { 'model.onnx': onnx({ pools: true }), 'preprocessor_config.json': configOf(name) };
      const { out } = await train({ data: digits, backbone: scratchFolder(files), out: scratchFolder() });
      return JSON.parse(readFileSync(join(out, 'model.json'), 'utf8')).head;
    };
    expect(await headWith('ViT')).not.toEqual(await headWith('no rescaling'));
  });

  test.each([
    ['train', (network: string, out: string) => [digits, '--backbone', network, '--out', out]],
    ['featurize', (network: string, out: string) => [digits, '--backbone', network, '--out', `${out}.jsonl`]],
    ['predict', (network: string) => [network, data]],
    ['apply', (network: string) => [network, data]],
    ['serve', (network: string) => [network, '--port', '0']],
    ['review', (network: string, out: string) => [digits, '--classes', 'a,b', '--backbone', network, '--out', out]],
    ['explain', (network: string, out: string) => [network, data, '--out', `${out}.html`]],
    ['export', (network: string, out: string) => [network, '--out', `${out}.onnx`]],
    ['sql', (network: string) => ['select 1', '--model', `net=${network}`]],
  ])('%s refuses a network that does not say what it expects', async (command, argumentsFor) => {
    const network = scratchFolder({ 'model.onnx': onnx({ side: 8, pools: true }) });
    const { code, stderr } = await graft([command, ...argumentsFor(network, join(scratchFolder(), 'out'))]);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/says which pixel values it expects.*--preprocessing/s)]);
  });
});
