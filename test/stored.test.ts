import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../layers/assets.js';
import { evaluate, featurize, predict, train } from '../layers/index.js';
import { Journal } from '../layers/local/journal.js';
import { loadModel } from '../layers/models/model.js';
import { chooseSpec } from '../layers/networks/choose.js';
import { summaryOf } from '../layers/networks/released-specs.js';
import { openStore } from '../layers/storage/locations.js';
import { Registry } from '../layers/versions/registry.js';
import { collect, readCsv, readJsonFile } from './support/cli.js';
import { copyOf, openReview } from './support/review.js';
import { scratchFolder } from './support/scratch.js';

const STORED = packagePath('test/fixtures/stored');
const near = (rows: number[][]) => rows.map((row) => row.map((value) => expect.closeTo(value, 3)));

describe('what format 1 stored', () => {
  const folder = scratchFolder();
  cpSync(join(STORED, '1'), folder, { recursive: true });
  const [data, run, cacheDir] = ['images', 'run', 'cache'].map((name) => join(folder, name));
  const [evaluation, model] = ['evaluation.json', 'model.json'].map((name) => readJsonFile(join(run, name)));

  test('a model gives the probabilities that it gave', async () => {
    const expected = readJsonFile(join(folder, 'probabilities.json'));
    const rows = await collect(predict({ model: run, data }));
    expect(rows.map(({ probability }) => probability?.tall)).toEqual(expected.map((share) => expect.closeTo(share, 3)));
  });

  test('a published model opens', async () => {
    const registry = new Registry(openStore(folder));
    const opened = await registry.load(await registry.current('shapes'));
    expect(Array.from(opened.model?.head.coefficients[0] ?? [])).toEqual(model.head.coefficients[0]);
  });

  test("a feature cache is used, and a run's folder is known as Graft's own", async () => {
    const out = scratchFolder();
    cpSync(run, out, { recursive: true });
    const again = await train({ data, out, cacheDir, size: 32, precision: 'fp32', regParam: 0.1 });
    expect(again.featurizing).toMatchObject({ computed: 0, cached: 4 });
    expect(again.metrics.logLoss).toBeCloseTo(evaluation.metrics.logLoss, 4);
  });

  test('a table of features still names its backbone', async () => {
    const { networks } = await train({ data: join(folder, 'features.parquet'), out: scratchFolder(), regParam: 0.1 });
    expect(networks).toEqual((await loadModel(run)).features);
    expect(summaryOf(networks)).toEqual(model.features);
  });

  test("a watch's journal remembers its files", () => {
    const path = join(folder, 'labels.jsonl');
    const rows = readFileSync(path, 'utf8');
    const journal = new Journal(join(folder, '.labels.jsonl.graft-watch'), { path, header: '' });
    journal.close();
    expect([journal.has('s3://photos/1.png', '"etag"'), readFileSync(path, 'utf8')]).toEqual([true, rows]);
  });
});

test.each(readdirSync(join(STORED, '2')))(
  'the model of format 2 in %s gives the probabilities that it gave',
  async (name) => {
    const model = join(STORED, '2', name);
    const rows = await collect(predict({ model, data: join(STORED, '1/images') }));
    expect(readJsonFile(join(model, 'model.json')).formatVersion).toBe(2);
    expect(rows.map(({ probability }) => probability?.tall)).toEqual(
      readJsonFile(join(model, 'probabilities.json')).map((share) => expect.closeTo(share, 3)),
    );
  },
);

describe.each(['joined', 'multi-label', 'stated', 'dinov2-export'])('the %s model of release 3f24ffe', (name) => {
  const folder = scratchFolder();
  cpSync(join(STORED, '3f24ffe'), folder, { recursive: true });
  const [data, model, cacheDir] = ['images', name, 'cache'].map((each) => join(folder, each));
  const { options, logits, features } = readJsonFile(join(model, 'expected.json'));

  test('gives the logits and the features that it gave, on small and large JPEGs', async () => {
    const predicted = await collect(predict({ model, data, cacheDir }));
    expect(predicted.map(({ rawPrediction }) => rawPrediction)).toEqual(near(logits));
    const sampled = (await collect(featurize({ model, data, cacheDir }))).map(({ features: all = [] }) =>
      [...all].filter((_, at) => at % Math.ceil(all.length / 200) === 0),
    );
    expect(sampled).toEqual(near(features));
  });

  test('is evaluated on the features that it cached', async () => {
    const evaluation = await evaluate({ model, data, cacheDir, out: scratchFolder() });
    expect(evaluation.featurizing?.computed).toBe(0);
    expect(summaryOf(evaluation.networks)).toEqual(readJsonFile(join(model, 'model.json')).features);
  });

  const located = (path?: string) => (path && existsSync(join(folder, path)) ? join(folder, path) : path);
  const files = { backbone: located(options.backbone), weights: located(options.weights) };
  const trainAgain = () => train({ ...options, ...files, data, test: data, cacheDir, out: scratchFolder() });

  if (name === 'dinov2-export')
    test('has weights that no new model is trained on', async () => {
      await expect(trainAgain()).rejects.toThrow('is not a checkpoint of the same architecture as dinov2-small');
    });
  else
    test('is trained again from those features, to the same logits', async () => {
      const again = await trainAgain();
      expect(again.featurizing?.computed).toBe(0);
      const predicted = await collect(predict({ model: again.out, data, cacheDir }));
      expect(predicted.map(({ rawPrediction }) => rawPrediction)).toEqual(near(logits));
    });
});

describe.each(['built-in', 'own'])('the %s run of release 33b7a77', (name) => {
  const project = copyOf(join(STORED, '33b7a77'));
  const data = join(project, 'photos');
  const run = join(project, name);
  const cacheDir = join(project, 'cache');
  for (const path of readdirSync(run).map((file) => join(run, file)))
    writeFileSync(path, readFileSync(path, 'utf8').replaceAll('/former/project', project));
  const { options, header, logits, familiarity } = readJsonFile(join(project, 'expected.json'))[name];
  const stored = readJsonFile(join(run, 'evaluation.json'));
  const predictLogits = async (model: string) =>
    (await collect(predict({ model, data, cacheDir }))).map(({ rawPrediction }) => rawPrediction);

  test('gives the logits and the familiarity that it gave, in the same columns', async () => {
    const out = join(scratchFolder(), 'rows.csv');
    await predict({ model: run, data, cacheDir, topK: 1, out });
    const rows = readCsv(out);
    expect(Object.keys(rows[0]).join()).toBe(`${header},modelVersion`);
    expect(rows.map(({ rawPrediction }) => JSON.parse(rawPrediction))).toEqual(near(logits));
    expect([rows.map((row) => Number(row.familiarity))]).toEqual(near([familiarity]));
  });

  test('is trained again from its cache, over its own folder, to the same logits in the new format', async () => {
    const out = scratchFolder();
    cpSync(run, out, { recursive: true });
    const backbone = name === 'own' ? join(project, options.backbone) : options.backbone;
    const again = await train({ ...options, backbone, data, cacheDir, out });
    expect(again.featurizing).toMatchObject({ computed: 0, cached: 20 });
    expect(await predictLogits(out)).toEqual(near(logits));
    const model = readJsonFile(join(out, 'model.json'));
    // The two decoders differ only on HEIC files.
    const networks = JSON.parse(JSON.stringify(stored.networks).replaceAll('block-means', 'heic-thumbnails'));
    expect(model).toMatchObject({ formatVersion: 4, networks });
    expect([model.features, readJsonFile(join(out, 'evaluation.json')).features]).toEqual([undefined, undefined]);
  });

  test('opens in a review, whose retrain with no decision gives the same logits', async () => {
    const { summary, retrain, out } = await openReview({ run, cacheDir });
    expect(await summary()).toMatchObject({ score: { trained: stored.counts.train, tested: stored.counts.test } });
    await retrain();
    expect([out, readJsonFile(join(run, 'model.json')).formatVersion]).toEqual([run, 4]);
    expect(await predictLogits(out)).toEqual(near(logits));
  });
});

test('a model and a classifier that release 33b7a77 published open, and can be published again', async () => {
  const project = join(STORED, '33b7a77');
  const stored = new Registry(openStore(project));
  const fresh = new Registry(openStore(scratchFolder()));
  const expected = {
    own: { model: await loadModel(join(project, 'own')) },
    imagenet: { network: await chooseSpec({ backbone: 'efficientnet-lite0', imagenet: true }) },
  };
  for (const [name, predictor] of Object.entries(expected)) {
    const opened = await stored.load(await stored.current(name));
    expect(opened).toEqual(predictor);
    const files = await stored.readFiles(await stored.current(name));
    await fresh.publish(name, { files, source: name }, () => undefined);
    expect(await fresh.load(await fresh.current(name))).toEqual(predictor);
  }
});
