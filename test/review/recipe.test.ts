import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { optionNames } from '../../layers/contracts/requests.js';
import { train } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { digitFiles, digitFolder } from '../support/images.js';
import { openReview } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const files = await digitFiles([...'abc'], 12);
const folder = scratchFolder(files);
const rows = Object.keys(files).map((path, at) => [path, path[0], at % 4 ? 'train' : 'test', at >> 1, at % 9 > 0]);
const table = join(scratchFolder({ 't.csv': ['f,kind,part,site,ok', ...rows].join('\n') }), 't.csv');
const nested = scratchFolder(Object.fromEntries(Object.entries(files).map(([path, file]) => [`x/${path}`, file])));
const bySubject = scratchFolder(
  Object.fromEntries(Object.entries(files).map(([path, file], at) => [path.replace('/', `/p${at >> 1}/`), file])),
);

const graph = new Graph();
const pixels = graph.input('image', 'float32', ['batch', 3, 32, 32]);
graph.output('cells', graph.node('AveragePool', [pixels], { kernel_shape: [8, 8], strides: [8, 8] }));
const network = join(scratchFolder({ 'net.onnx': graph.toBytes() }), 'net.onnx');

const SMALL = { backbone: 'efficientnet-lite0', size: 32 };
const CASES = [
  { data: folder, preset: 'fast', size: 32, tune: true, metric: 'accuracy', folds: 3, seed: 7, testFraction: 0.3 },
  { data: folder, ...SMALL, regParam: [0.01, 1], elasticNetParam: 0.5, maxIter: 7, tol: 0.01, classWeight: 'balanced' },
  { data: bySubject, ...SMALL, objective: 'spark', autoGroup: false, fit: 'pad', pixelRange: [0, 200], bands: [1] },
  { data: folder, ...SMALL, size: [32, 48], pooling: 'avg', precision: 'int8', multiLabel: true, sample: 0.9 },
  { data: folder, backbone: network, preprocessing: 'unit', layer: 'cells', pooling: 'none', groupPattern: '(\\d)\\.' },
  { data: folder, backbone: network, preprocessing: 'unit', size: 32, cascade: true },
  { data: nested, ...SMALL, classLevel: 2, test: nested, allowUnreadable: true },
  { data: nested, ...SMALL, labelPattern: 'x/(\\w)', minPrecision: { a: 0.5 }, minRecall: 0.5 },
  {
    ...{ data: table, ...SMALL, images: folder, encoding: 'latin1', where: { ok: 'true' } },
    ...{ pathColumn: 'f', labelColumn: 'kind', splitColumn: 'part', groupColumn: 'site' },
    splitValues: { 0: 'train' },
  },
];
// They say where the work is done, where its weights are found and whether its model goes live.
const NOT_ABOUT_THE_MODEL = ['compute', 'device', 'partitionSize', 'weights', 'force', 'publish', 'ifBetter'];
// It decides which rows are tested on, and a review keeps those.
const ABOUT_THE_ROWS = ['baseline'];

const modelIn = (run: string) => readFileSync(join(run, 'model.json'), 'utf8');

test('the cases below have every option of train', () => {
  const covered = new Set([...CASES.flatMap(Object.keys), ...NOT_ABOUT_THE_MODEL, ...ABOUT_THE_ROWS]);
  expect(optionNames('train').filter((name) => !covered.has(name))).toEqual([]);
});

test.each(CASES)("a review's retrain with no decision gives the run's own model (%#)", async (options) => {
  const { out: run } = await train({ ...options, out: scratchFolder() });
  const trained = modelIn(run);
  const { retrain, out } = await openReview({ run, out: scratchFolder() });
  await retrain();
  expect(modelIn(out)).toBe(trained);
});

test.each([{ folds: 3, seed: 7, classWeight: 'balanced' }, { testFraction: 0 }])(
  "a run's examples.csv is trained on with the run's settings, %j, except those that are given",
  async (options) => {
    const { out: run } = await train({
      data: await digitFolder([...'ab'], 8),
      ...SMALL,
      ...options,
      out: scratchFolder(),
    });
    const notes: string[] = [];
    const data = join(run, 'examples.csv');
    const again = await train({ data, out: scratchFolder(), onEvent: ({ message }) => notes.push(message) });
    expect(modelIn(again.out)).toBe(modelIn(run));
    expect(notes.join()).toContain(`Using the settings of the run ${run}`);
    const { recipe } = await train({ data, maxIter: 5, size: 48, out: scratchFolder() });
    expect(recipe).toMatchObject({ ...options, maxIter: [5], features: [[{ size: 48 }, { size: 48 }]] });
  },
);
