import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { chooseSpec } from '../../layers/networks/choose.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { scratchFolder } from '../support/scratch.js';
import { reference } from './reference/compare.js';

const findPreprocessing = async (backbone: string) =>
  (await chooseSpec({ backbone, mayLackPreprocessing: true }))[0].preprocessing;

test.each([
  ['x / 255', 'none', [['Div', 255]]],
  [
    'x * 2 / 255 - 1',
    'none',
    [
      ['Mul', 2],
      ['Div', 255],
      ['Sub', 1],
    ],
  ],
  ["x minus ImageNet's mean", 'none', [['Sub', 124, 117, 104]]],
  [
    '(x - mean) / deviation',
    'unit',
    [
      ['Sub', 0.485, 0.456, 0.406],
      ['Div', 0.229, 0.224, 0.225],
    ],
  ],
  [
    'x * 2 - 1',
    'unit',
    [
      ['Mul', 2],
      ['Sub', 1],
    ],
  ],
  ['x * 255', 'unit', [['Mul', 255]]],
  ['x', 'unknown', []],
  ['x / 65535', 'unknown', [['Div', 65535]]],
  [
    '(x + 1) * 127.5',
    'unknown',
    [
      ['Add', 1],
      ['Mul', 127.5],
    ],
  ],
  [
    "torchvision's change of normalisation for Inception",
    'unknown',
    [
      ['Mul', 0.458],
      ['Add', -0.03],
    ],
  ],
  ['a division after another layer', 'unknown', [['Relu'], ['Div', 255]]],
])('an ONNX graph that starts with %s implies %s', async (_, expected, steps) => {
  const graph = new Graph();
  let value = graph.node('Transpose', [graph.input('x', 'float32', ['batch', 3, 8, 8])], { perm: [0, 2, 3, 1] });
  for (const [operation, ...numbers] of steps)
    value = graph.node(operation, numbers.length > 0 ? [value, graph.constant(Float32Array.from(numbers))] : [value]);
  graph.output('y', value);
  expect(await findPreprocessing(scratchFolder({ 'net.onnx': graph.toBytes() }))).toBe(expected);
});

test('an input of bytes takes 0 to 255', async () => {
  const graph = new Graph();
  graph.output('y', graph.node('Cast', [graph.input('x', 'uint8', ['batch', 8, 8, 3])], { to: 1 }));
  expect(await findPreprocessing(scratchFolder({ 'net.onnx': graph.toBytes() }))).toBe('none');
});

test.each([
  ...['2.h5', '3.keras', '2.saved', '3.saved', '2.tfjs-graph', '3.onnx'].map((kind) => [
    `convolutional-${kind}`,
    'none',
  ]),
  ...['caffe', 'tf'].flatMap((mode) => ['2.h5', '3.keras'].map((kind) => [`cases/${mode}-${kind}`, 'none'])),
  ['cases/pad_max-2.h5', 'unknown'],
  // Its preprocess_input comes after a convolution.
  ['cases/torch-3.keras', 'unknown'],
])('the first layers of %s imply %s', async (file, expected) => {
  expect(await findPreprocessing(reference(file))).toBe(expected);
});

test('a SavedModel that starts with no scaling is unknown', async () => {
  const program = readFileSync(join(reference('convolutional-3.saved'), 'saved_model.pb'), 'latin1');
  // The operation of every Mul node becomes Pow.
  const changed = Buffer.from(program.replaceAll('\x12\x03Mul', '\x12\x03Pow'), 'latin1');
  expect(await findPreprocessing(scratchFolder({ 'saved_model.pb': changed }))).toBe('unknown');
});

test.each([
  ['dense_Dense1', 'tf'],
  ['dense_1', 'unknown'],
])(
  "a MobileNetV2 with a layer named %s gets %s, since only Teachable Machine's scaling is known",
  async (name, expected) => {
    const layers = [
      { class_name: 'Conv2D', config: { name: 'Conv1', batch_input_shape: [null, 224, 224, 3] } },
      { class_name: 'ReLU', config: { name: 'out_relu' } },
      { class_name: 'Dense', config: { name } },
    ];
    const model = { modelTopology: { class_name: 'Sequential', config: { layers } }, weightsManifest: [] };
    expect(await findPreprocessing(scratchFolder({ 'model.json': JSON.stringify(model) }))).toBe(expected);
  },
);
