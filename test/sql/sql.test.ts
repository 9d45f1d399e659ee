import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { beforeAll, expect, test } from 'vitest';
import { type PredictionRow, predict, readImages, registerModels, sql, train } from '../../layers/index.js';
import { collect, graft } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const model = scratchFolder();
let data: string;
let rows: PredictionRow[];
const ask = (query: string) => collect(sql({ query, models: { digit: model } }));

beforeAll(async () => {
  data = await digitFolder(['kind=a', 'kind=b', "kind=it's"], 8, { 'kind=a/bad.png': 'x' });
  await train({ data, out: model, size: 64 });
  rows = await collect(predict({ model, data }));
});

test("gives predict's labels and scores, and NULL for an unreadable image", async () => {
  expect(
    await ask(`select origin, digit(origin) as label, digit_scores(origin) as scores from images('${data}')`),
  ).toEqual(
    rows.map(({ origin, prediction = null, probability }) => ({
      origin,
      label: prediction,
      scores: probability ? Object.values(probability) : null,
    })),
  );
});

test("NAME_top gives predict's likeliest classes as JSON, and gives way to a model of that name", async () => {
  const [{ origin, top, prediction }] = await collect(predict({ model, data: rows[0].origin, topK: 5 }));
  const query = `select digit_top('${origin}') as answer`;
  expect(await ask(query)).toEqual([{ answer: JSON.stringify(top) }]);
  expect(await collect(sql({ query, models: { digit_top: model, digit: model } }))).toEqual([{ answer: prediction }]);
});

test("takes a URI, a file's bytes and Spark's struct, and NULL gives NULL", async () => {
  const { origin, prediction } = rows[0];
  const given = [
    `'${pathToFileURL(origin)}'`,
    `(select content from read_blob('${origin}'))`,
    'null',
    "'no/such.png'",
    "'https://example.invalid/a.png'",
    "''",
  ];
  expect(Object.values((await ask(`select ${given.map((x, at) => `digit(${x}) as c${at}`)}`))[0])).toEqual([
    prediction,
    prediction,
    null,
    null,
    null,
    null,
  ]);

  const out = join(scratchFolder(), 'images.parquet');
  await readImages({ data, out });
  const moved = `select digit(struct_update(image, origin := 'gone')) as label from '${out}'`;
  expect((await ask(moved)).map(({ label }) => label)).toEqual(rows.map((row) => row.prediction ?? null));
});

test('the command prints a table, with folders as columns', async () => {
  const query = `select kind, class, count(digit(origin)) as n from images('${data}') group by all order by 1`;
  expect((await graft(['sql', query, '--model', `digit=${model}`])).stdout).toBe(
    "kind  class  n\na     a      8\nb     b      8\nit's  it's   8\n",
  );
});

test.each([
  ['select digit(1)', 'A model takes a path'],
  ["select * from images('/no/such')", '/no/such does not exist'],
  ['selec 1', 'syntax error'],
])('%s is an input error', async (query, message) => {
  await expect(ask(query)).rejects.toMatchObject({ name: 'InputError', message: expect.stringContaining(message) });
});

test.each([
  ['x; drop table t', "cannot be a function's name"],
  ['length', 'has a function "length" already'],
])('the name %s is refused', async (name, message) => {
  await expect(collect(sql({ query: 'select 1', models: { [name]: model } }))).rejects.toThrow(message);
});

test('a second close returns, and a closed function is refused', async () => {
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  const registration = await registerModels(connection, { models: { digit: model } });
  await Promise.all([registration.close(), registration.close()]);
  await expect(registration.close()).resolves.toBeUndefined();
  await expect(connection.run(`select digit('${rows[0].origin}')`)).rejects.toThrow('The models were closed');
  connection.closeSync();
  instance.closeSync();
});
