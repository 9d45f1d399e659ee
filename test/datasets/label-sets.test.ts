import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { requireTrainable } from '../../layers/datasets/classes.js';
import { openFeatureTable } from '../../layers/datasets/feature-table.js';
import { labelled } from '../../layers/datasets/given-split.js';
import { labelRuleOf } from '../../layers/datasets/raw-labels.js';
import { findImages } from '../../layers/datasets/source.js';
import { openTable } from '../../layers/datasets/tables/open-table.js';
import type { Table } from '../../layers/datasets/tables/table.js';
import { writeRows } from '../../layers/writers/row-file.js';
import { expectSameFromTable } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

const imagesIn = (folder: string, count = 4) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`${folder}${at}.png`, 'x']));
async function find(files: Record<string, string>, name: string, multiLabel?: boolean) {
  const data = join(scratchFolder(files), name);
  const found = await findImages(data, { seed: 1, multiLabel }, { labels: 'required' });
  // Files that are all alike would be one image with the labels of all their folders.
  if (found.reading?.layout !== 'class-folders') await expectSameFromTable(data, { multiLabel });
  return found;
}
const read = (table: string, multiLabel?: boolean, name = 'labels.csv') =>
  find({ ...imagesIn(''), [name]: table }, name, multiLabel);
const csv = (header: string, ...rows: string[]) =>
  [`path,${header}`, ...rows.map((row, at) => `${at}.png,${row}`)].join('\n');
const cells = (...texts: string[]) => csv('label', ...texts.map((text) => `"${text.replaceAll('"', '""')}"`));
const lines = (...rows: object[]) =>
  rows.map((row, at) => JSON.stringify({ 'source-ref': `${at}.png`, ...row })).join('\n');
const setsOf = ({ files }: { files: readonly { labels?: readonly string[] }[] }) => files.map(({ labels }) => labels);
const attribute = (name: string, label: string, job: string) => ({
  [`${name}-metadata`]: { 'class-name': label, 'job-name': job, type: 'groundtruth/image-classification' },
});
const SETS = [['a'], ['a', 'b'], ['b'], []];

test.each([
  ['0/1 columns', csv('b,a', '0,1', '1,1', '1,0', '0,0'), 'labels.csv'],
  ['0/1 columns beside ids', csv('patient_id,a,b,is_valid', 'p,1,0,0', 'q,1,1,1', 'r,0,1,0', 's,0,0,0'), 'labels.csv'],
  ["Roboflow's table", csv('a,b,Unlabeled', '1,0,0', '1,1,0', '0,1,0', '0,0,1'), '_classes.csv'],
  ['lists', lines(...SETS.map((labels) => ({ labels }))), 'labels.jsonl'],
  ['lists as text', cells('["a"]', "['b', 'a']", '["b"]', '[]'), 'labels.csv'],
  [
    'a multi-label job',
    lines(
      ...SETS.map((set) => ({
        'j-metadata': { 'class-map': { ...set }, type: 'groundtruth/image-classification-multilabel' },
      })),
    ),
    'output.manifest',
  ],
])('%s are sets with no flag', async (_, table, name) => {
  expect(setsOf(await read(table, undefined, name))).toEqual(SETS);
});

test('--no-multi-label refuses what cannot be one class, and keeps ranges whole', async () => {
  await expect(read(csv('a,b', '1,1'), false)).rejects.toThrow('--no-multi-label');
  const ranges = cells('[0, 10]', '[10, 20]');
  await expect(read(ranges)).rejects.toThrow('a pair of numbers');
  expect((await read(ranges, false)).files[0].label).toBe('[0, 10]');
});

test('a row far below the preview decides', async () => {
  const rows = Array.from({ length: 300 }, (_, at) => (at === 299 ? '1,1' : '1,0'));
  expect(setsOf(await read(csv('a,b', ...rows)))[0]).toEqual(['a']);
});

test('a rare "train" among 0/1 columns is a label', async () => {
  expect(setsOf(await read(csv('a,b,train', '1,1,0', '0,1,1', '1,0,0')))[1]).toEqual(['b', 'train']);
});

test("Rekognition's attributes are a set, and jobs that disagree need a flag", async () => {
  const manifest = (first: object, second: object, multiLabel?: boolean) =>
    read(lines({ ...first, ...second }), multiLabel, 'output.manifest').then(setsOf);
  expect(await manifest(attribute('s0', 'a', 'j'), attribute('s1', 'b', 'j'))).toEqual([['a', 'b']]);
  expect(await manifest(attribute('x_a', 'a', 'j'), attribute('x_b', 'b', 'k'))).toEqual([['a', 'b']]);
  const jobs = [attribute('s0', 'a', 'j'), attribute('s1', 'b', 'k')] as const;
  await expect(manifest(...jobs)).rejects.toThrow(/--label-column.*--multi-label/);
  expect(await manifest(...jobs, true)).toEqual([['a', 'b']]);
});

test.each([',', ', ', ';', '|'])('labels separated by %j need a flag', async (mark) => {
  const table = cells('a', `b${mark}a`, 'b', '');
  await expect(read(table)).rejects.toThrow('--multi-label');
  expect(setsOf(await read(table, true))).toEqual(SETS);
  expect((await read(table, false)).files[1].label).toBe(`b${mark}a`);
});

test.each([
  ['spaces', cells('a', 'a x', 'b', 'b x'), [['a'], ['a', 'x'], ['b'], ['b', 'x']]],
  ['repeated paths', 'path,label\n0.png,a\n0.png,b\n1.png,b', [['a', 'b'], ['b']]],
])('%s give a warning, and sets with the flag', async (_, table, sets) => {
  const { files, findings } = await read(table);
  expect(files[0].labels).toBeUndefined();
  expect(findings).toMatchObject([{ message: expect.stringContaining('--multi-label') }]);
  expect((await read(table, false)).findings).toEqual([]);
  expect(setsOf(await read(table, true))).toEqual(sets);
});

test.each([
  [['golden retriever', 'labrador retriever', 'pug']],
  [['tench, Tinca tinca', 'goldfish, Carassius auratus', 'hen']],
])('%j are plain classes', async (names) => {
  expect(await read(cells(...names))).toMatchObject({ files: names.map((label) => ({ label })), findings: [] });
  expect(setsOf(await read(cells(...names), true))).toEqual(names.map((name) => [name]));
});

test('many rows of zeros need the flag, and a vector of 0s and 1s is no list of labels', async () => {
  const table = csv('a,b', '1,0', '0,0', '0,1');
  await expect(read(table)).rejects.toThrow('--multi-label');
  expect(setsOf(await read(table, true))).toEqual([['a'], [], ['b']]);
  await expect(read(cells('[0,1,0]', '[1,0,0]'))).rejects.toThrow('a number for each class');
  const { files } = labelled(await read(cells('[0,1]', '[1,0]'), true), 'image');
  expect(() => requireTrainable(files, 'data')).toThrow('has the same labels');
});

test("a set's tables are read alike, and a split with no label at all is unlabelled", async () => {
  const { files } = await find(
    {
      ...imagesIn('train/', 1),
      ...imagesIn('valid/', 2),
      ...imagesIn('test/', 1),
      'train/_classes.csv': csv('a,b', '1,1'),
      'valid/_classes.csv': csv('a,Unlabeled', '1,0', '0,1'),
      'test/_classes.csv': csv('a,b', '0,0'),
    },
    '',
  );
  expect(files.map(({ label }) => label)).toEqual([undefined, 'a, b', 'a', 'no label']);
  expect(setsOf({ files })).toEqual([undefined, ['a', 'b'], ['a'], []]);
});

test('two tables that say the same in different ways do not conflict', async () => {
  const tables = { 'labels_1.csv': csv('a,b', '1,0', '1,1', '0,1'), 'labels_2.csv': cells('a', 'a,b', 'b') };
  expect(setsOf(await find({ ...imagesIn('images/'), ...tables }, ''))).toEqual([...SETS.slice(0, 3), undefined]);
});

test('class folders win over a table of sets, unless sets are asked for', async () => {
  const folders = { 'cat/0.png': 'x', 'dog/1.png': 'x' };
  const files = { ...folders, 'labels.csv': csv('a,b', '1,1', '0,1') };
  expect(await find(files, '')).toMatchObject({
    files: [{ label: 'cat' }, { label: 'dog' }],
    findings: [{ message: expect.stringContaining('--multi-label') }],
  });
  expect(setsOf(await find(files, '', true))).toEqual([['a', 'b'], ['b']]);
  expect(setsOf(await find(folders, '', true))).toEqual([['cat'], ['dog']]);
});

test.each(['parquet', 'jsonl', 'csv'])('sets of one come back from features in %s', async (format) => {
  const path = join(scratchFolder({}), `features.${format}`);
  const sets = [['a, b'], [], undefined, ['c']];
  const columns = [
    { name: 'origin', type: 'text' },
    { name: 'labels', type: 'texts' },
    { name: 'features', type: 'floats' },
  ] as const;
  await writeRows(
    path,
    { columns },
    sets.map((labels, at) => ({ origin: `${at}`, labels, features: Float32Array.of(at) })),
  );
  const rows = [];
  for await (const row of openFeatureTable((await openTable(path, {})) as Table, { seed: 1 }).rows()) rows.push(row);
  expect(setsOf({ files: rows.map(labelRuleOf(basename(path), rows, {}).apply) })).toEqual(sets);
});

test.each([
  ['label and label_2', csv('label,label_2', 'a,', 'a,b', ',b', ',')],
  ['numbered columns', csv('Class 1,Class 2,site', 'a,,n', 'a,b,s', 'b,,n', ',,s')],
  ['a secondary label', csv('label,secondary_label', 'a,', 'b,a', 'b,', ',')],
  ['crosses', csv('a,b', 'x,', 'X,x', ',x', ',')],
])('%s give all the labels', async (_, table) => {
  expect(setsOf(await read(table, true))).toEqual(SETS);
});

test('a cross beside a tick is not taken for yes', async () => {
  await expect(read(csv('a,b,c', '✓,x,', 'x,✓,', '✓,✓,x'), true)).rejects.toThrow('mark its images with 1 or x');
});

test('a second label column that is not read is named', async () => {
  expect((await read(csv('label,label_2', 'a,', 'a,b', 'b,', 'b,a'))).reading?.summary).toContain('not "label_2"');
});

test.each([
  ['0 3', '1 2', '2 3'],
  ['0', '1 2', '3 4 5'],
  ['0 3 4', '1', '2 5'],
])('every number after a path is a label: %s, %s, %s', async (...rows) => {
  const list = rows.map((row, at) => `${at}.png ${row}`).join('\n');
  expect(setsOf(await read(list, true, 'list.txt'))).toEqual(rows.map((row) => row.split(' ')));
});

test('lines with different numbers of labels ask for --multi-label', async () => {
  await expect(read('0.png 0 3\n1.png 1\n2.png 2', undefined, 'list.txt')).rejects.toThrow('Give --multi-label');
});

test.each([',', ' ', ';'])('flags that are joined by %j are never taken for the labels 0 and 1', async (mark) => {
  const table = cells(...['100', '011', '010'].map((flags) => [...flags].join(mark)));
  for (const multiLabel of [undefined, true])
    await expect(read(table, multiLabel)).rejects.toThrow('hold a 0 or 1 for each label');
});
