import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { apply, predict, train } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { readCsv } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const graph = new Graph();
graph.output('y', graph.node('Neg', [graph.input('x', 'float32', ['batch', 2])]));
const network = join(scratchFolder({ 'net.onnx': graph.toBytes({}) }), 'net.onnx');

const connection = await (await DuckDBInstance.create(':memory:')).connect();
const query = async (sql: string) => (await connection.runAndReadAll(sql)).getRowsJson();
const fresh = (name: string) => join(scratchFolder(), name);
async function parquetOf(sql: string) {
  const path = fresh('in.parquet');
  await query(`copy (${sql}) to '${path}'`);
  return path;
}

const TYPED = `select i::int id, [i, 1]::float[] features, from_hex('FFD880') bytes, 9007199254740993 + i long,
  18446744073709551615::ubigint unsigned, (i % 3)::tinyint small, i % 2 = 0 flag, -3.5::double score,
  timestamp '2024-02-29 12:00:00.123456' taken, '2024-02-29 12:00:00.123456789'::timestamp_ns exact,
  timestamptz '2024-02-29 12:00:00+02' zoned, date '2024-02-29' "day", 12345678901234567890.12::decimal(30, 2) price,
  ['a', null] tags, {n: i, part: {b: from_hex('FF')}} nested, map {1: 'one'} lookup, null::int blank, '=1+1' note
  from range(5000) t(i)`;

test('Parquet columns keep their types and values', async () => {
  const [data, out] = [await parquetOf(TYPED), fresh('out.parquet')];
  expect(await apply({ network, data, out })).toMatchObject({ rows: 5000, errors: 0 });
  const kept = `select * exclude (origin, output, error) from '${out}'`;
  expect(await query(`describe ${kept}`)).toEqual(await query(`describe from '${data}'`));
  expect(await query(`${kept} except from '${data}'`)).toEqual([]);
  expect(await query(`select hex(bytes), count(*) from '${out}' where output = [-id, -1] group by all`)).toEqual([
    ['FFD880', '5000'],
  ]);
});

test('rows that --where selects keep their own outputs, and an empty input gets an error', async () => {
  const data = await parquetOf('select i::int id, i % 3 kind, if(i = 4, null, [i, 1]) features from range(9) t(i)');
  const out = fresh('out.parquet');
  await apply({ network, data, out, where: { kind: ['1'] } });
  expect(await query(`select id, output, error from '${out}'`)).toEqual([
    [1, [-1, -1], null],
    [4, null, 'its input is empty'],
    [7, [-7, -1], null],
  ]);
});

test('columns whose names differ only in case keep their own values', async () => {
  const [data, first] = [fresh('in.parquet'), fresh('out.parquet')];
  const lines = scratchFolder({ 'in.jsonl': '{"a":1,"A":2,"Origin":"Peru","Error":0.5,"features":[1,2]}\n' });
  await apply({ network, data: join(lines, 'in.jsonl'), out: data });
  await apply({ network, data, out: first, outputColumn: 'again' });
  expect(await query(`select a, A_1 from '${first}'`)).toEqual([['1', '2']]);
  expect(await query(`select * exclude (origin) from '${first}'`)).toEqual([
    ['1', '2', 'Peru', 0.5, [1, 2], [-1, -2], [-1, -2], null],
  ]);
});

test("a table's own origin and error columns are kept", async () => {
  const [data, out] = [await parquetOf('select [1, 2] features, 3 origin, 0.5::double "error"'), fresh('out.parquet')];
  await apply({ network, data, out });
  expect(await query(`select origin, error_, error from '${out}'`)).toEqual([[3, 0.5, null]]);
});

test('Parquet values are whole in JSON Lines and CSV', async () => {
  const [data, lines, csv] = [await parquetOf(`${TYPED} limit 1`), fresh('out.jsonl'), fresh('out.csv')];
  for (const out of [lines, csv]) await apply({ network, data, out });
  const same = { bytes: '/9iA', taken: '2024-02-29T12:00:00.123456Z', price: '12345678901234567890.12' };
  const line = readFileSync(lines, 'utf8');
  expect(line).toContain('"long":9007199254740993,');
  expect(JSON.parse(line)).toMatchObject({ ...same, flag: true, score: -3.5, note: '=1+1', blank: null });
  expect(readCsv(csv)).toMatchObject([{ ...same, long: '9007199254740993', score: '-3.5', note: "'=1+1" }]);
});

test('JSON Lines values get their types in Parquet', async () => {
  const rows = [
    '{"features":[1,2],"id":9007199254740993,"flag":true,"score":1,"mixed":1}',
    '{"features":[1,2],"id":1,"flag":null,"score":-3.5,"mixed":"a"}',
  ];
  const [data, out] = [join(scratchFolder({ 'in.jsonl': rows.join('\n') }), 'in.jsonl'), fresh('out.parquet')];
  await apply({ network, data, out });
  expect(await query(`select id, typeof(id), flag, score, mixed from '${out}'`)).toEqual([
    ['9007199254740993', 'BIGINT', true, 1, '1'],
    ['1', 'BIGINT', null, -3.5, 'a'],
  ]);
});

test("apply and predict replace Graft's own Parquet, and no one else's", async () => {
  const data = await parquetOf('select [i % 2, i / 99]::float[] features, i % 2 "label" from range(20) t(i)');
  const [model, out] = [scratchFolder(), fresh('out.parquet')];
  await train({ data, out: model });
  for (const _ of [1, 2]) expect(await apply({ network, data, out })).toMatchObject({ rows: 20 });
  for (const _ of [1, 2]) expect(await predict({ model, data, out })).toMatchObject({ rows: 20 });
  await expect(apply({ network, data, out: await parquetOf('select 1') })).rejects.toThrow('not written by Graft');
});
