import { truncateSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { countClasses, requireTrainable } from '../../layers/datasets/classes.js';
import { train } from '../../layers/index.js';
import { AWKWARD_LABELS, awkwardFiles } from '../support/awkward.js';
import { readCsv } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { find } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

const folderOf = (...names: string[]) => scratchFolder(Object.fromEntries(names.map((name) => [name, 'x'])));
const described = async (data: string, selection = {}) =>
  (await find(data, selection)).files.map(({ label, side }) => [label, side].join(' ').trim());

test('an awkward folder gives its images, and findings about the other files', async () => {
  const { files, findings, otherFiles } = await find(scratchFolder(await awkwardFiles(8)));
  expect(countClasses(files)).toEqual(AWKWARD_LABELS.map((label) => ({ label, count: label === 'ফুল' ? 9 : 8 })));
  expect(otherFiles).toBe(3);
  expect(findings.map(({ message }) => message)).toEqual([
    'Class "nothing" has no images, so it is left out.',
    'Left out 1 image with no label.',
  ]);
});

test.each([
  [
    ['Train/a/1.png', 'Train/b/1.png', 'TEST/a/1.png'],
    ['a test', 'a train', 'b train'],
  ],
  [
    ['train/a/1.png', 'val/a/1.png'],
    ['a train', 'a test'],
  ],
  [
    ['train/a/1.png', 'valid/a/1.png', 'test/unlabelled.png'],
    ['a train', 'a test'],
  ],
  [
    ['train/a/1.png', 'val/b/1.png', 'test/a/1.png'],
    ['a test', 'a train'],
  ],
  [['train/a/1.png', 'test/unlabelled.png'], ['a']],
  [
    ['train/a/1.png', 'train/b/1.png'],
    ['a', 'b'],
  ],
  [
    ['bus/1.png', 'train/steam/1.png'],
    ['bus', 'train'],
  ],
  [
    ['split=train/kind=a/1.png', 'split=test/kind=a%2Fb/1.png'],
    ['a/b test', 'a train'],
  ],
])('%j gives %j', async (names, expected) => {
  expect(await described(folderOf(...names))).toEqual(expected);
});

test('key=value folders give labels, and are pruned', async () => {
  const data = folderOf(
    'year=2024/kind=a/1.png',
    'year=2024/kind=b/1.png',
    'year=2025/kind=a/1.png',
    'year=2026/kind=c/1.png',
    'other/1.png',
  );
  expect(await described(data, { labelColumn: 'kind', where: { year: ['2024', '2026'] } })).toEqual(['a', 'b', 'c']);
  await expect(find(data, { labelColumn: 'sort' })).rejects.toThrow(
    'no column "sort" for --label-column. Its columns are "year", "kind"',
  );
  await expect(find(data, { where: { month: '1' } })).rejects.toThrow('no column "month" for --where');
  await expect(find(data, { where: { year: '1999' } })).rejects.toThrow('no images that pass --where year=1999');
});

test('a glob selects files, and a folder with brackets is no glob', async () => {
  const data = folderOf('set [1]/a/1.png', 'set [1]/a/x/2.jpg', 'set [1]/b/3.jpg', 'set [1]/c/4.jpg', 'set 1/z/5.jpg');
  expect(await described(join(data, 'set [1]/**/*.jpg'))).toEqual(['a', 'b', 'c']);
  expect(await described(join(data, 'set [1]/{a,c}'))).toEqual(['a', 'a', 'c']);
  expect(await described(join(data, 'set [1]'))).toHaveLength(4);
});

test('a sample depends on the seed and the names alone, and grows by adding', async () => {
  const names = Array.from({ length: 400 }, (_, at) => `a/${at}.png`);
  const sampled = async (sample: number, seed: number) => {
    const data = folderOf(...names);
    return (await find(data, { sample, seed })).files.map(({ origin }) => relative(data, origin));
  };
  const tenth = await sampled(0.1, 1);
  expect(Math.abs(tenth.length - 40)).toBeLessThan(18);
  expect(await sampled(0.5, 1)).toEqual(expect.arrayContaining(tenth));
  expect(await sampled(0.1, 2)).not.toEqual(tenth);
});

test('over a fifth unreadable stops the run with the reasons, unless allowed', async () => {
  const data = await digitFolder(['a', 'b'], 4, { 'a/x.png': '', 'a/y.png': '', 'b/z.jpg': '<html>' });
  const options = { data, out: scratchFolder(), size: 32 };
  await expect(train(options)).rejects.toThrow(
    /3 of the 11 images .*\n {2}2 files, such as .*: the file is empty\n {2}1 file, .*web page.*\n.*--allow-unreadable/,
  );
  expect((await train({ ...options, allowUnreadable: true })).counts.skipped).toBe(3);
});

test('a file over the limit of bytes is skipped unread', async () => {
  const [data, out] = [await digitFolder(['a', 'b'], 4, { 'a/huge.png': '' }), scratchFolder()];
  truncateSync(join(data, 'a/huge.png'), 5e9);
  await train({ data, out, size: 32 });
  expect(readCsv(join(out, 'skipped.csv'))[0].reason).toBe('it is 5.0 GB, over the limit of 256.0 MB; scale it down');
});

test('too deep a folder and too many classes are refused', async () => {
  await expect(find(folderOf(`${'a/'.repeat(65)}1.png`))).rejects.toThrow('more than 64 folders deep');
  const rows = Array.from({ length: 2001 }, (_, at) => ({ origin: '', label: String(at) }));
  expect(() => requireTrainable(rows, 'data')).toThrow('2,001 classes, over the limit of 2,000');
});
