import { execFile } from 'node:child_process';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { strToU8, zipSync } from 'fflate';
import { expect, onTestFinished, test } from 'vitest';
import { measureJson } from '../layers/json.js';
import { LIMITS } from '../layers/limits.js';
import { BIN } from './support/cli.js';
import { digitFiles } from './support/images.js';
import { folderOf, tally } from './support/layouts.js';
import { scratchFolder } from './support/scratch.js';
import { rowsOf, workbookOf } from './support/workbook.js';

const QUICK = ['--backbone', 'efficientnet-lite0', '--size', '32'];

/** Runs the command line with a small heap, and kills it after a minute. */
function capped(args: string[], cwd: string) {
  const options = { cwd, timeout: 60_000, killSignal: 'SIGKILL' as const };
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile(process.execPath, ['--max-old-space-size=256', BIN, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.signal ?? error.code) : 0, stdout, stderr }),
    );
  });
}

async function expectRefusal(args: string[], cwd: string, cause: string) {
  expect(await capped(args, cwd)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
}

test('a workbook with a stray cell at XEA900000 trains', async () => {
  const files = await digitFiles(['a', 'b'], 5);
  const cells = Object.keys(files).flatMap((path, at) => [
    [`A${at + 2}`, path],
    [`B${at + 2}`, path[0]],
  ]);
  const book = workbookOf(rowsOf({ A1: 'path', B1: 'label', ...Object.fromEntries(cells), XEA900000: 'x' }));
  const { code, stdout } = await capped(
    ['train', 'labels.xlsx', ...QUICK, '--json'],
    scratchFolder({ ...files, 'labels.xlsx': book }),
  );
  expect(code).toBe(0);
  const { labels, counts } = JSON.parse(stdout);
  expect([labels, counts.train + counts.test]).toEqual([['a', 'b'], 10]);
});

test.each([
  ['paths', "select '1.png' as path, 'a' as label from range(60000000)", 'more rows than the limit of 10,000,000'],
  ['features', "select 1 as x1, 2 as x2, 'a' as label from range(11000000)", 'more rows than the limit of 10,000,000'],
  ['images', "select 'x'::blob as image, 'a' as label from range(6000000)", 'more images than the limit of 5,000,000'],
])('a small Parquet file of too many %s is refused', async (_, query, cause) => {
  const folder = scratchFolder({ '1.png': 'x' });
  const database = await DuckDBInstance.create();
  await (await database.connect()).run(`copy (${query}) to '${join(folder, 'a.parquet')}'`);
  database.closeSync();
  await expectRefusal(['train', 'a.parquet', ...QUICK], folder, `a.parquet has ${cause}`);
});

const DEEP = `${'['.repeat(1e6)}${']'.repeat(1e6)}`;
const TOO_DEEP = 'is nested over 200 levels deep';
const train = (data: string) => ['train', data, ...QUICK];
const keras = (config: string) =>
  zipSync({ 'config.json': strToU8(config), 'metadata.json': strToU8('{}'), 'model.weights.h5': strToU8('x') });

test.each<[string, () => string | Uint8Array, string, string[]?]>([
  ['deep.json', () => `{"a":${DEEP}}`, TOO_DEEP],
  ['deep.jsonl', () => `{"path":"a/1.png","label":${DEEP}}`, `line 1 ${TOO_DEEP}`],
  ['deep.xml', () => `<annotations>${'<a>'.repeat(1e6)}`, TOO_DEEP],
  ['deep.xlsx', () => workbookOf('<a>'.repeat(1e6)), TOO_DEEP],
  ['model.json', () => `{"formatVersion":1,"labels":${DEEP}}`, TOO_DEEP, ['predict', 'model.json', 'a']],
  ['classes.json', () => DEEP, TOO_DEEP, ['zero-shot', '--classes', 'classes.json', '--out', 'run']],
  ['deep.keras', () => keras(DEEP), TOO_DEEP, ['featurize', 'a', '--backbone', 'deep.keras', '--out', 'f.csv']],
  ['many.json', () => `[${'{},'.repeat(26e6)}{}]`, 'has over 50,000,000 values'],
  [
    'long.csv',
    () => `path,label\n${'a/1.png,a\n'.repeat(300)}${'x\n'.repeat(10.1e6)}`,
    'more rows than the limit of 10,000,000',
  ],
  ['wide.csv', () => `x${','.repeat(3e5)}\n`.repeat(300), 'more columns than the limit of 200,000'],
  ['commas.csv', () => `path,label\n${'a/1.png,a\n'.repeat(300)}${','.repeat(5e7)}`, 'longer than the limit of 8.0 MB'],
  ['text.xml', () => `<annotations>${'x'.repeat(2e7)}`, 'longer than the limit of 8.0 MB'],
  [
    'diagonal.xlsx',
    () => {
      const name = (at: number) =>
        [676, 26, 1].map((unit) => String.fromCharCode(65 + (Math.floor(at / unit) % 26))).join('');
      const steps = Array.from({ length: 6000 }, (_, at) =>
        [at, at + 1].map((column) => [`${name(column)}${at + 1}`, 'x']),
      );
      return workbookOf(rowsOf(Object.fromEntries(steps.flat())));
    },
    'more cells than the limit of 30,000,000',
  ],
])('%s is refused', async (name, content, cause, args = train(name)) => {
  await expectRefusal(
    args,
    scratchFolder({ ...(await digitFiles(['a'], 2)), 'a/1.png': 'x', [name]: content() }),
    cause,
  );
});

test("a network's config.json that is too deep is refused by name", async () => {
  const folder = scratchFolder({
    ...(await digitFiles(['a'], 1)),
    'net/config.json': DEEP,
    'net/model.safetensors': 'x',
  });
  await expectRefusal(['featurize', 'a', '--backbone', './net', '--out', 'f.csv'], folder, `config.json ${TOO_DEEP}`);
});

test('a model.json that is too large is refused unread', async () => {
  const folder = scratchFolder({ 'model.json': '{', 'a/1.png': 'x' });
  truncateSync(join(folder, 'model.json'), 3e9);
  await expectRefusal(['predict', 'model.json', 'a'], folder, 'model.json is over the limit of 500.0 MB');
});

test('the limit on rows counts those that are selected', async () => {
  const before = { ...LIMITS };
  Object.assign(LIMITS, { tableRows: 2 });
  onTestFinished(() => void Object.assign(LIMITS, before));
  const rows = 'path,label,year\n1.png,a,1\n2.png,b,1\n3.png,a,2\n4.png,b,2\n5.png,b,2\n';
  const table = join(folderOf('{1,2,3,4,5}.png', { 'a.csv': rows }), 'a.csv');
  expect(await tally(table, { where: { year: ['1'] } })).toBe('a:1 b:1');
  await expect(tally(table, { where: { year: ['2'] } })).rejects.toThrow('limit of 2. Select fewer');
  await expect(tally(table)).rejects.toThrow('limit of 2. Split it');
});

test('brackets, commas and escaped quotes in a text are not counted', () => {
  expect(measureJson(JSON.stringify({ 'a\\': ['[[,"{', 1], b: '\\"[' }))).toEqual({ depth: 2, values: 4 });
});
