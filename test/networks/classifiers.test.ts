import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { apply, predict } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { collect, graft, jsonLines, readCsv } from '../support/cli.js';
import { RAW_PIXELS } from '../support/onnx-metadata.js';
import { scratchFolder } from '../support/scratch.js';

const swatch = (r: number) =>
  sharp({ create: { width: 8, height: 8, channels: 3, background: { r, g: 2, b: 0 } } })
    .png()
    .toBuffer();
const data = scratchFolder({ '0.png': await swatch(0), '1.png': await swatch(1), '2.png': await swatch(3) });
const softmax = (scores: number[]) =>
  scores.map((score) => Math.exp(score) / scores.reduce((sum, each) => sum + Math.exp(each), 0));
const near = (values: number[]) => values.map((value) => expect.closeTo(value, 6));

/** A network whose scores are an image's mean red, green and blue. */
function network({ last = 'Identity', batch = 'batch' as string | number, metadata = {}, beside = {} } = {}) {
  const graph = new Graph();
  const means = graph.node('Flatten', [
    graph.node('GlobalAveragePool', [graph.input('x', 'float32', [batch, 3, 8, 8])]),
  ]);
  graph.output('y', graph.node(last, [means]));
  return join(
    scratchFolder({
      'net.onnx': graph.toBytes({ ...(!('image.nominalpixelrange' in metadata) && RAW_PIXELS), ...metadata }),
      ...beside,
    }),
    'net.onnx',
  );
}

const lastRow = async (model: string, options = {}) => (await collect(predict({ model, data, ...options })))[2];

test.each([
  ['Identity', softmax([3, 2, 0])],
  ['Softmax', softmax([3, 2, 0])],
  ['LogSoftmax', softmax([3, 2, 0])],
  ['Sigmoid', [3, 2, 0].map((score) => 1 / (1 + Math.exp(-score)))],
])('a network that ends in %s gives probabilities', async (last, expected) => {
  const { probability = {}, top = [] } = await lastRow(network({ last }), { topK: 3 });
  expect([Object.values(probability), top.map((each) => each.probability)]).toEqual([near(expected), near(expected)]);
});

test('--min-confidence goes by the probability, and rawPrediction stays raw', async () => {
  expect(await lastRow(network(), { minConfidence: 0.9 })).toMatchObject({
    prediction: null,
    rawPrediction: [3, 2, 0],
  });
});

test.each([
  ["Ultralytics' metadata", { metadata: { names: `{0: "it's red", 1: 'green', 2: 'blue'}` } }, {}],
  ["Teachable Machine's labels.txt", { beside: { 'labels.txt': "\ufeff0 it's red\r\n1 green\r\n2 blue\r\n" } }, {}],
  [
    "Hugging Face's config.json",
    { beside: { 'config.json': `{"id2label": {"2": "blue", "0": "it's red", "1": "green"}}` } },
    {},
  ],
  ['--labels, which wins', { metadata: { names: '["x", "y", "z"]' } }, { labels: ["it's red", 'green', 'blue'] }],
])('class names come from %s', async (_, made, options) => {
  const { prediction, probability = {} } = await lastRow(join(network(made), '..'), options);
  expect([prediction, Object.keys(probability)]).toEqual(["it's red", ["it's red", 'green', 'blue']]);
});

test.each([
  ["Keras's class_indices", { green: 1, blue: 2, red: 0 }],
  ["Keras's ImageNet index", { 0: ['n0', 'red'], 1: ['n1', 'green'], 2: ['n2', 'blue'] }],
])('--labels takes %s', async (_, names) => {
  const labels = join(scratchFolder({ 'names.json': JSON.stringify(names) }), 'names.json');
  expect(Object.keys((await lastRow(network(), { labels })).probability ?? {})).toEqual(['red', 'green', 'blue']);
});

test("class names are found above the Hub's onnx/ folder", async () => {
  const folder = scratchFolder({ 'onnx/net.onnx': readFileSync(network()), 'labels.txt': 'r\ng\nb' });
  expect((await lastRow(join(folder, 'onnx/net.onnx'))).prediction).toBe('r');
});

test('the wrong number of names is refused when given, and warned of when only found', async () => {
  const model = network({ beside: { 'labels.txt': 'background\nr\ng\nb' } });
  await expect(lastRow(model, { labels: join(model, '../labels.txt') })).rejects.toThrow(
    'has 3 classes, and there are 4 names',
  );
  const { stdout, stderr } = await graft(['predict', model, data, '--json']);
  expect(stderr).toMatch(/Warning: .*labels\.txt has 4 names, and net\.onnx has 3 outputs/);
  expect(jsonLines(stdout)[2].prediction).toBe('0');
});

test.each([
  ['Ultralytics', { author: 'Ultralytics', task: 'classify', imgsz: '[8, 8]' }, [3 / 255, 2 / 255, 0]],
  ['BGR', { 'Image.BitmapPixelFormat': 'Bgr8' }, [0, 2, 3]],
  ['0 to 1, in another case', { 'image.nominalpixelrange': 'NORMALIZED_0_1' }, [3 / 255, 2 / 255, 0]],
  [
    'BGR from -1 to 1',
    { 'Image.BitmapPixelFormat': 'Bgr8', 'Image.NominalPixelRange': 'Normalized_1_1' },
    [-1, 2 / 127.5 - 1, 3 / 127.5 - 1],
  ],
  ['16 to 235', { 'Image.NominalPixelRange': 'NominalRange_16_235' }, [3, 2, 0].map((v) => 16 + (v * 219) / 255)],
])('a network whose metadata says %s is fed so, unless --preprocessing is given', async (_, metadata, expected) => {
  const model = network({ metadata });
  expect((await lastRow(model)).rawPrediction).toEqual(expected.map((value) => expect.closeTo(value, 4)));
  expect((await lastRow(model, { preprocessing: 'none' })).rawPrediction).toEqual([3, 2, 0]);
});

test.each([
  ['Ultralytics', { author: 'Ultralytics', task: 'classify' }],
  ['graft export', { resize: '{"width":8,"height":8,"fit":"crop","keep":1,"filter":"bilinear"}' }],
])("a file from %s sees the image's centre", async (_, metadata) => {
  const bordered = await sharp(await swatch(0))
    .extend({ left: 16, right: 16, background: 'red' })
    .png()
    .toBuffer();
  const [row] = await collect(predict({ model: network({ metadata }), data: scratchFolder({ 'a.png': bordered }) }));
  expect(row.rawPrediction?.[0]).toBe(0);
});

test('a pixel range that ONNX does not define is refused', async () => {
  await expect(lastRow(network({ metadata: { 'Image.NominalPixelRange': '0-4095' } }))).rejects.toThrow(
    /NominalPixelRange.*--preprocessing/,
  );
});

test("Hugging Face's model of several labels gets a sigmoid for each, and gives all that pass", async () => {
  const config = { problem_type: 'multi_label_classification', id2label: { 0: 'r', 1: 'g', 2: 'b' } };
  const model = network({ beside: { 'config.json': JSON.stringify(config) } });
  const { probability = {}, prediction, predictions } = await lastRow(model, { minConfidence: 0.6 });
  expect(Object.values(probability)).toEqual(near([3, 2, 0].map((logit) => 1 / (1 + Math.exp(-logit)))));
  expect([prediction, predictions]).toEqual(['r', ['r', 'g']]);
});

test('an exported model of several labels keeps its thresholds', async () => {
  const model = network({ last: 'Sigmoid', metadata: { labels: '["r","g","b"]', thresholds: '[0.99,0.8,0.4]' } });
  expect((await lastRow(model)).predictions).toEqual(['g', 'b']);
});

test('CSV has the probabilities after the columns that it had, and can be written again', async () => {
  const [model, out] = [network(), join(scratchFolder(), 'rows.csv')];
  for (const _ of [1, 2])
    expect((await graft(['predict', model, data, '--labels', 'r,g,b', '--out', out])).code).toBe(0);
  expect(Object.keys(readCsv(out)[0]).join()).toBe(
    'origin,prediction,rawPrediction,error,probability,probability_r,probability_g,probability_b',
  );
});

test.each([2, 16])('a fixed batch of %i is padded', async (batch) => {
  const rows = await collect(apply({ network: network({ batch }), data }));
  expect(rows.map(({ output }) => Array.from(output as Float32Array))).toEqual([
    [0, 2, 0],
    [1, 2, 0],
    [3, 2, 0],
  ]);
});

test.each([
  ['best.pt', 'torch.onnx.export'],
  ['model.tflite', 'tf2onnx.convert --tflite'],
])('%s gets the command that exports ONNX', async (name, command) => {
  const model = join(scratchFolder({ [name]: 'x' }), name);
  await expect(lastRow(model)).rejects.toThrow(command);
  await expect(collect(apply({ network: model, data }))).rejects.toThrow(command);
});
