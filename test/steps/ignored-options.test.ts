import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildProgram } from '../../cli/program.js';
import { InputError } from '../../layers/errors.js';
import { evaluate, featurize, predict, train } from '../../layers/index.js';
import { flagOf } from '../../layers/wording.js';
import { cellNetwork } from '../support/cell-network.js';
import { collect } from '../support/cli.js';
import { digit, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

// Wide images, so that it matters how they are fitted into a square.
const files: Record<string, Uint8Array> = {};
const rows: string[] = [];
for (let at = 0; at < 36; at++) {
  const path = `${'ab'[at % 2]}/p${Math.floor(at / 4)}_${'xy'[(at >> 1) % 2]}${at}é.png`;
  files[path] = await digit(at % 2 === 0 ? 4 : 9, at)
    .resize(48, 28, { fit: 'fill' })
    .png()
    .toBuffer();
  rows.push(`${path},${path[0]},${'uv'[Number(at % 3 === 0)]},s${at % 7}`);
}
// So that there is an image to reject as unfamiliar.
files['a/p0_x0é.png'] = await scene(48, 28).png().toBuffer();
const table = (lines: string[], columns = '') => [`path,label,other,site${columns}`, ...lines].join('\n');
const folder = scratchFolder(files);
const listed = scratchFolder({ ...files, 'labels.csv': table(rows) });
const split = scratchFolder({
  ...files,
  'labels.csv': table(
    rows.map((row, at) => `${row},${at < 8 ? 'test' : 'train'}`),
    ',split',
  ),
});
const features = join(scratchFolder(), 'features.parquet');
const cells = cellNetwork();
// With classes of unequal size, so that --class-weight has an effect.
const unequal = scratchFolder(Object.fromEntries(Object.entries(files).slice(0, -3)));
await featurize({ data: unequal, ...cells, out: features });
const numbers = [
  'label,other,site,x,y',
  ...rows.map((row, at) => `${row.replace(/.*?,/, '')},${(at % 2) + Math.sin(at)},${Math.cos(at * at)}`),
];
const testSet = scratchFolder(Object.fromEntries(Object.entries(files).slice(0, 10)));

const INPUTS = {
  'class folders': folder,
  'a folder with a table': listed,
  'a manifest with a split': join(split, 'labels.csv'),
  'a Parquet file of features': features,
  'a CSV file of numbers': join(scratchFolder({ 'numbers.csv': numbers.join('\n') }), 'numbers.csv'),
};

/** For each option, a value that changes a result or is refused, wherever the option is heeded. */
const VALUES = {
  where: { other: 'u' },
  sample: 0.7,
  seed: 7,
  pathColumn: 'other',
  images: '/no/such/folder',
  encoding: 'utf-16be',
  labelColumn: 'other',
  labelPattern: '_([xy])',
  classLevel: 2,
  multiLabel: true,
  splitColumn: 'other',
  splitValues: { train: 'test', test: 'train' },
  groupColumn: 'site',
  groupPattern: 'p(\\d+)_',
  weights: '/no/such/weights',
  size: 48,
  fit: 'crop',
  preprocessing: 'unit',
  layer: 'none',
  pixelRange: [0, 100],
  bands: [7],
  backbone: 'efficientnet-lite2',
  precision: 'fp32',
  pooling: 'none',
  preset: 'better',
  test: testSet,
  testFraction: 0.4,
  objective: 'spark',
  regParam: 0.77,
  elasticNetParam: 0.5,
  maxIter: 2,
  tol: 0.1,
  classWeight: 'balanced',
  tune: true,
  cascade: true,
  folds: 2,
  metric: 'accuracy',
  minPrecision: 0.6,
  minRecall: 0.6,
  compute: 'container',
  device: 'cuda',
  labels: ['c', 'd'],
  topK: 1,
  minConfidence: 1,
  rejectUnfamiliar: true,
  model: '/no/such/model',
  baseline: '/no/such/model',
};

// They say where and how the work is done or what is tolerated, and are not meant to change its result.
const NOT_ABOUT_RESULTS = [
  'out',
  'json',
  'env',
  'cacheDir',
  'mirror',
  'watch',
  'sortInto',
  'partitionSize',
  'allowUnreadable',
];

// They matter only where Graft detects groups, as in leakage.test.ts, and to a second version, as in test/versions.
const TESTED_ELSEWHERE = ['autoGroup', 'force', 'publish', 'ifBetter'];

function optionsOf(command: string) {
  const { options } = buildProgram().commands.find((each) => each.name() === command);
  return [...new Set(options.map((option) => option.attributeName()))].filter(
    (name) => !NOT_ABOUT_RESULTS.includes(name) && !TESTED_ELSEWHERE.includes(name),
  );
}

async function scored(verb, options) {
  const out = scratchFolder();
  const { training, counts, networks, intervals, leaderboard } = await verb({ ...options, out });
  // The rest of `training` repeats the options, whether or not they did anything.
  const predictions = readFileSync(join(out, 'predictions.csv'), 'utf8');
  return [training.objectiveHistory, counts, networks, intervals, leaderboard?.candidates.length, predictions];
}

const RUNS = {
  train: (options) => scored(train, options),
  evaluate: (options) => scored(evaluate, options),
  predict: (options) => collect(predict(options)),
  featurize: (options) => collect(featurize(options)),
};

/** The options that give the same result as leaving them out, with no warning; and those that warn but have an effect. */
async function faultsOf(command: string, base: object) {
  const expected = JSON.stringify(await RUNS[command](base));
  const faults = [];
  for (const name of optionsOf(command)) {
    expect(VALUES).toHaveProperty(name);
    const warnings = [];
    const onEvent = ({ type, message }) => type === 'warning' && warnings.push(message);
    const result = await RUNS[command]({ ...base, [name]: VALUES[name], onEvent }).catch((error) =>
      error instanceof InputError ? 'refused' : Promise.reject(error),
    );
    const hasEffect = JSON.stringify(result) !== expected;
    const isWarnedOf = warnings.some((message) => message.includes(flagOf(name)) && message.includes('no effect'));
    if (!hasEffect && !isWarnedOf) faults.push(`${name} is ignored`);
    if (hasEffect && isWarnedOf && result !== 'refused') faults.push(`${name} is said to be ignored`);
  }
  return faults;
}

describe.each(Object.entries(INPUTS))('on %s', (kind, data) => {
  const isTable = /file of/.test(kind);
  // With a backbone named, --preset is refused on images before it downloads anything.
  const network = isTable ? {} : { size: 32, backbone: 'efficientnet-lite0' };

  // Without the odd image, and with the features that featurize gives.
  const trainedOn = /CSV/.test(kind)
    ? { data }
    : { data: scratchFolder(Object.fromEntries(Object.entries(files).slice(1))), ...cells, objective: 'spark' };

  test('each option of train has its effect or a warning', async () => {
    expect(await faultsOf('train', { data, ...network })).toEqual([]);
  });

  test.each(['evaluate', 'predict'])('each option of %s has its effect or a warning', async (command) => {
    const { out: model } = await train({ ...trainedOn, out: scratchFolder() });
    expect(await faultsOf(command, { data, model })).toEqual([]);
  });

  if (!isTable)
    test('each option of featurize has its effect or a warning', async () => {
      expect(await faultsOf('featurize', { data, size: 32 })).toEqual([]);
    });
});

test('the warning names the options and the reason, and is a finding', async () => {
  const { findings } = await train({ data: features, backbone: 'resnet50', size: 64, out: scratchFolder() });
  expect(findings.filter(({ kind }) => kind === 'ignored-option').map(({ message }) => message)).toEqual([
    '--backbone and --size have no effect, since the data are a table of features, so no network is run.',
  ]);
});
