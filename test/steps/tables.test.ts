import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { evaluate, featurize, predict, train } from '../../layers/index.js';
import spark from '../oracles/spark-logistic.json' with { type: 'json' };
import { collect, graft, readJsonFile } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const { labels, features, train: trainRows, cases } = spark.tables[1];
const HEADER = ['split', 'label', ...features[0].map((_, at) => `v${at}`)];
const CLEAN = [HEADER, ...features.map((row, at) => [at < trainRows ? 'train' : 'test', labels[at], ...row])]
  .map((row) => row.join())
  .join('\n');
const fileOf = (content: string, name = 'table.csv') => join(scratchFolder({ [name]: content }), name);

test.each([
  ['a clean table', CLEAN],
  ['semicolons and decimal commas', CLEAN.replaceAll(',', ';').replaceAll('.', ',')],
  [
    "pandas' index and a column of text",
    CLEAN.split('\n')
      .map((line, at) => (at ? `${at},${line},words` : `,${line},note`))
      .join('\n'),
  ],
  ['one features column', CLEAN.replace(/v0.*/, 'features').replace(/^(t\w+,\d),(.*)$/gm, '$1,"[$2]"')],
])("%s gives Spark's objective and metrics", async (_, content) => {
  const { settings, objectiveHistory, metrics } = cases[1];
  const result = await train({ data: fileOf(content), out: scratchFolder(), ...settings });
  expect(result.training.objective).toBeCloseTo(objectiveHistory[1], 6);
  expect(result.metrics.logLoss).toBeCloseTo(metrics.logLoss, 3);
  expect(result.metrics.accuracy).toBe(metrics.accuracy);
});

test('a model of a table takes its columns by name, and refuses images', async () => {
  const model = scratchFolder();
  const { metrics } = await train({ data: fileOf(CLEAN), out: model });
  const reversed = fileOf(
    CLEAN.split('\n')
      .map((line) => line.split(',').reverse().join())
      .join('\n'),
  );
  expect((await evaluate({ model, data: reversed, out: scratchFolder() })).metrics).toEqual(metrics);
  expect(await collect(predict({ model, data: reversed, where: { split: 'test' } }))).toHaveLength(40);
  await expect(collect(predict({ model, data: await digitFolder(['a'], 1) }))).rejects.toThrow('trained on a table');
});

test.each([
  ['label,a\nx,1\ny,NA', 'line 3: "a" is "NA"'],
  ['label,a\nx,1.5\ny,', 'line 3: "a" is empty'],
  ['label;a\nx;1,234\ny;2', 'the comma in "1,234" may mark decimals or thousands'],
  ['label,features\nx,"[1,2]"\ny,[1]', 'line 3: it has 1 feature, and the rows above have 2'],
  ['kind,a\nx,1', 'with --label-column'],
])('%j is refused', async (content, message) => {
  await expect(train({ data: fileOf(content), out: scratchFolder() })).rejects.toThrow(message);
});

test("pandas' columns and Spark's vectors give the same head", async () => {
  const heads = [];
  for (const name of ['pandas', 'spark']) {
    const out = scratchFolder();
    expect((await train({ data: packagePath(`test/fixtures/${name}.parquet`), out })).labels).toEqual(['007', 'NA']);
    heads.push(readJsonFile(join(out, 'model.json')).head);
  }
  expect(heads[0].coefficients[0]).toHaveLength(3);
  expect(heads[1]).toEqual(heads[0]);
});

test('a model trained on the Parquet of featurize predicts on images as on that table', async () => {
  const [data, cwd] = [await digitFolder(['a', 'b'], 8, { 'a/bad.png': '' }), scratchFolder()];
  expect((await graft(['featurize', data, '--size', '64', '--out', 'f.parquet'], { cwd })).stdout).toBe(
    'Wrote 17 rows to f.parquet\n',
  );
  const [table, model] = [join(cwd, 'f.parquet'), scratchFolder()];
  expect(await train({ data: table, out: model })).toMatchObject({ counts: { skipped: 1 }, networks: [{ size: 64 }] });
  expect(await collect(predict({ model, data: table }))).toEqual(await collect(predict({ model, data })));

  await featurize({ data, size: 32, out: table });
  await expect(collect(predict({ model, data: table }))).rejects.toThrow('Featurize again with those settings');
});
