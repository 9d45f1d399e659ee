import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { exportModel, featurize, predict, train } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { loadRuntime, openSession } from '../../layers/networks/onnx/runtime.js';
import { summaryOf } from '../../layers/networks/released-specs.js';
import { collect, readJsonFile } from '../support/cli.js';
import { RAW_PIXELS } from '../support/onnx-metadata.js';
import { scratchFolder } from '../support/scratch.js';

const SIDE = 8;
const CHANNELS = 5;
const GAINS = Array.from({ length: CHANNELS }, (_, channel) => (channel + 1) / 256);

// As tf2onnx writes them. Each channel is the image's red times its gain.
const graph = new Graph();
const planes = graph.node('Transpose', [graph.input('image', 'float32', ['batch', SIDE, SIDE, 3])], {
  perm: [0, 3, 1, 2],
});
const kernel = graph.constant(Float32Array.from(GAINS.flatMap((gain) => [gain, 0, 0])), [CHANNELS, 3, 1, 1]);
const convolved = graph.node('Conv', [planes, kernel]);
const activated = graph.node('Relu', [convolved]);
const restored = graph.node('Transpose', [activated], { perm: [0, 2, 3, 1] });
graph.output('map', restored, ['batch', SIDE, SIDE, CHANNELS]);
const backbone = join(scratchFolder({ 'network.onnx': graph.toBytes(RAW_PIXELS) }), 'network.onnx');

const GREYS = [10, 20, 30, 40, 50, 60, 150, 160, 170, 180, 190, 200];
const pixelsOf = (grey: number) => new Uint8Array(SIDE * SIDE * 3).fill(grey);
const files = {};
for (const grey of GREYS) {
  const image = sharp(pixelsOf(grey), { raw: { width: SIDE, height: SIDE, channels: 3 } });
  files[`${grey < 100 ? 'dark' : 'light'}/${grey}.png`] = await image.png().toBuffer();
}
const data = scratchFolder(files);
const GREY = 60;
const sample = scratchFolder({ 'sample.png': files[`dark/${GREY}.png`] });

async function expectChanceOfLight(model: string, features: number[]) {
  const { coefficients, intercepts } = readJsonFile(join(model, 'model.json')).head;
  expect(coefficients[0]).toHaveLength(features.length);
  const margin = features.reduce((total, value, at) => total + value * coefficients[0][at], intercepts[0]);
  const expected = expect.closeTo(1 / (1 + Math.exp(-margin)), 4);

  const [{ probability }] = await collect(predict({ model, data: sample }));
  expect(probability?.light).toEqual(expected);

  const session = await openSession((await exportModel({ model, out: join(scratchFolder(), 'model.onnx') })).out);
  const pixels = new (await loadRuntime()).Tensor('uint8', pixelsOf(GREY), [1, SIDE, SIDE, 3]);
  expect((await session.run({ pixels })).probabilities.data[1]).toEqual(expected);
  await session.release();
}

test.each([convolved, activated, restored, undefined])(
  'the layer %s gives one feature for each channel',
  async (layer) => {
    const [{ features = [] }] = await collect(featurize({ data: sample, backbone, layer }));
    expect([...features]).toEqual(GAINS.map((gain) => expect.closeTo(GREY * gain, 4)));
  },
);

test('a model on an inner layer predicts and exports with one feature for each channel', async () => {
  const { out } = await train({ data, backbone, layer: activated, regParam: 0.1, out: scratchFolder() });
  await expectChanceOfLight(
    out,
    GAINS.map((gain) => GREY * gain),
  );
});

test('a stored model with no mapLayout keeps its one feature for each column', async () => {
  const { out } = await train({ data, backbone, layer: activated, out: scratchFolder() });
  const { networks, ...model } = readJsonFile(join(out, 'model.json'));
  expect(networks).toMatchObject([{ mapLayout: 'channels-first' }]);
  const features = summaryOf([{ ...networks[0], mapLayout: undefined }]);
  const head = { coefficients: [Array(SIDE).fill(0.25)], intercepts: [-1] };
  writeFileSync(join(out, 'model.json'), JSON.stringify({ ...model, formatVersion: 1, features, head }));
  await expectChanceOfLight(out, Array(SIDE).fill(GREY * GAINS[2]));
});
