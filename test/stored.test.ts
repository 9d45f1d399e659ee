import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../layers/assets.js';
import { predict, train } from '../layers/index.js';
import { Journal } from '../layers/local/journal.js';
import { Registry } from '../layers/serving/registry.js';
import { openStore } from '../layers/storage/locations.js';
import { collect, readJsonFile } from './support/cli.js';
import { scratchFolder } from './support/scratch.js';

const STORED = packagePath('test/fixtures/stored');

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
    const { features } = await train({ data: join(folder, 'features.parquet'), out: scratchFolder(), regParam: 0.1 });
    expect(features).toEqual(model.features);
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
