import { readdirSync, readFileSync, renameSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { predict, train } from '../../layers/index.js';
import { type SortItem, sortInto } from '../../layers/local/sort-into.js';
import { SORT_RECORD } from '../../layers/local/sorted-files.js';
import { collect, graft, readCsv } from '../support/cli.js';
import { zipOf } from '../support/downloads.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { tally } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

const [one, two] = await Promise.all([1, 2].map((value) => digit(value, 0).png().toBuffer()));
const source = scratchFolder({
  'x/1.png': one,
  'y/1.png': two,
  'y/copy.png': two,
  'text.png': 'words',
  'set.zip': zipOf({ 'deep/bare': one }),
});
const item = (path: string, ...labels: string[]) => ({ origin: join(source, path), labels });
const sort = (folder: string, items: SortItem[], options = {}) =>
  sortInto(folder, items, { option: '--sort-into', sources: [source], ...options });
const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && entry.name !== SORT_RECORD)
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();

test('equal names do not collide, nothing is replaced, and a second run adds nothing', async () => {
  const folder = scratchFolder({ 'b/1.png': 'mine' });
  const items = [
    item('x/1.png', 'a', 'b'),
    item('y/1.png', 'a'),
    item('set.zip!/deep/bare'),
    item('text.png', 'a'),
    item('gone.png'),
  ];
  expect(await sort(folder, items)).toMatchObject({ written: 4, alreadyThere: 0, unreadable: { length: 2 } });
  const files = filesIn(folder);
  expect(files.map((file) => [file.replace(/-\w{8}/, '-HASH'), readFileSync(join(folder, file))])).toEqual([
    ['_unsure/bare.png', one],
    ['a/1-HASH.png', two],
    ['a/1.png', one],
    ['b/1-HASH.png', one],
    ['b/1.png', Buffer.from('mine')],
  ]);
  expect(await sort(folder, items.toReversed())).toMatchObject({ written: 0, alreadyThere: 4 });
  expect(filesIn(folder)).toEqual(files);

  writeFileSync(join(folder, 'a/1.png'), 'edited');
  expect(readFileSync(join(source, 'x/1.png'))).toEqual(one);
});

test('an image whose label has changed is only in its new classes, even once both folders have moved', async () => {
  const [before, after] = [scratchFolder(), join(scratchFolder(), 'moved')];
  await sort(before, [item('x/1.png', 'a', 'b'), item('y/1.png')]);
  renameSync(before, after);
  const moved = join(scratchFolder({ 'renamed.png': two }), 'renamed.png');
  expect(await sort(after, [item('x/1.png', 'b', 'c'), { origin: moved, labels: ['c'] }])).toMatchObject({
    written: 2,
    alreadyThere: 1,
    removed: 2,
  });
  expect(filesIn(after)).toEqual(['b/1.png', 'c/1.png', 'c/renamed.png']);
  expect(readdirSync(after).sort()).toEqual([SORT_RECORD, 'b', 'c']);
});

test('a copy that the user has edited, or that is of another image, is not removed', async () => {
  const folder = scratchFolder();
  await sort(folder, [item('x/1.png', 'a'), item('y/copy.png', 'a')]);
  writeFileSync(join(folder, 'a/1.png'), Buffer.from(one).fill(0, 60, 64));
  expect(await sort(folder, [item('x/1.png', 'b')])).toMatchObject({ removed: 0 });
  expect(filesIn(folder)).toEqual(['a/1.png', 'a/copy.png', 'b/1.png']);
});

test('an image that the user has put in a class stays there, and only there', async () => {
  const folder = scratchFolder({ 'b/mine.png': two });
  await sort(folder, [item('x/1.png', 'a')]);
  await sort(folder, [item('x/1.png', 'c')]);
  renameSync(join(folder, 'c'), join(folder, 'a'));
  const items = [item('x/1.png', 'c'), item('y/1.png', 'c')];
  expect(await sort(folder, items)).toMatchObject({ written: 0, removed: 0, sortedByHand: 2 });
  expect(filesIn(folder)).toEqual(['a/1.png', 'b/mine.png']);
});

test('exact copies in a folder are left out on request', async () => {
  const [folder, items] = [scratchFolder(), [item('y/1.png', 'a'), item('y/copy.png', 'a', 'b')]];
  expect(await sort(folder, items, { withoutCopies: true })).toMatchObject({ copiesLeftOut: 1 });
  expect(filesIn(folder)).toEqual(['a/1.png', 'b/copy.png']);
});

test('any label gets a folder of its own inside, and the same one in a later run', async () => {
  const long = 'é'.repeat(300);
  const labels = [
    '..',
    '.',
    '',
    '../up',
    '/top',
    'a/b',
    'a\\b',
    'a_b',
    'CON',
    'nul.txt',
    'end.',
    'a\0',
    '.hidden',
    '__MACOSX',
  ];
  labels.push(long, `${long}!`, 'Cat', 'cat', '\u00e9', 'e\u0301', 'unsure', '_unsure', '_UNSURE');
  const parent = scratchFolder();
  const folder = join(parent, 'sorted');
  const { subfolders } = await sort(folder, [item('x/1.png', ...labels), item('y/1.png')]);
  const names = readdirSync(folder).filter((name) => name !== SORT_RECORD);
  expect(filesIn(parent)).toEqual(names.map((name) => join('sorted', name, '1.png')).sort());
  expect(new Set(names.map((name) => name.normalize().toLowerCase())).size).toBe(labels.length + 1);
  expect(names.filter((name) => /^\.|\.$|\\|^(con|nul)(\.|$)/i.test(name))).toEqual([]);
  const unchanged = subfolders.filter(({ name, label }) => name === label).map(({ name }) => name);
  expect(unchanged.sort()).toEqual(['Cat', 'a_b', 'unsure', '\u00e9']);
  expect(await sort(folder, [item('x/1.png', ...labels.toReversed())])).toMatchObject({ written: 0 });
});

test('links in the folder are never written through', async () => {
  const [folder, outside] = [scratchFolder({ 'b/other': '' }), scratchFolder()];
  symlinkSync(outside, join(folder, 'a'));
  symlinkSync(join(outside, 'new.png'), join(folder, 'b/1.png'));
  await expect(sort(folder, [item('x/1.png', 'a')])).rejects.toThrow(/a is a link/);
  expect(await sort(folder, [item('x/1.png', 'b')])).toMatchObject({ written: 1 });
  expect(readdirSync(outside)).toEqual([]);
});

test.each([
  ['inside the data', join(source, 'sorted'), source, /is inside/],
  ['around the data', source, join(source, 'x'), /holds/],
  ['that a pattern reads', join(source, 'sorted'), join(source, '**/*.png'), /among the folders/],
  ['under a file', join(source, 'text.png/sorted'), join(source, 'x'), /Cannot write.*is a file/],
  ['in S3', 's3://bucket/sorted', source, /a folder on this machine/],
])('a folder %s is refused before any image', async (_, folder, data, message) => {
  await expect(sort(folder, [], { sources: [data] })).rejects.toThrow(message);
});

test('a folder that holds the images of a manifest is refused', async () => {
  await expect(sort(source, [item('x/1.png', 'a')], { sources: [] })).rejects.toThrow(/holds .*1\.png/);
});

test('the unsure are not read back as a class', async () => {
  expect(await tally(await digitFolder(['a', 'unsure', '_unsure'], 3))).toBe('a:3 unsure:3');
  const data = await digitFolder(['a', '_unsure'], 3);
  await expect(train({ data, size: 32, out: scratchFolder() })).rejects.toThrow(/one class, "a"/);
});

describe('predict', () => {
  const model = scratchFolder();
  beforeAll(async () => {
    await train({ data: await digitFolder(['a', 'b'], 8), out: model, size: 32, backbone: 'efficientnet-lite0' });
  });

  test('puts each image where its row says, and tells what it did', async () => {
    const images = Object.values(await digitFiles(['a', 'b', 'c', 'd'], 2, 20));
    const data = scratchFolder({
      ...Object.fromEntries(images.map((file, at) => [`${at}.png`, file])),
      'bad.png': 'x',
    });
    const confidences = (await collect(predict({ model, data }))).flatMap(({ probability }) =>
      probability ? Math.max(...Object.values(probability)) : [],
    );
    const [folder, out] = [join(scratchFolder(), 'new'), join(scratchFolder(), 'rows.csv')];
    const flags = ['--sort-into', folder, '--out', out, '--min-confidence', String(confidences.sort()[2])];
    const { stderr } = await graft(['predict', model, data, ...flags]);
    expect(stderr).toMatch(/Copied 8 files into .*_unsure \(2\).*Left out 1 file that could not be read/);
    const rows = readCsv(out).filter(({ error }) => !error);
    expect(filesIn(folder)).toEqual(
      rows.map(({ origin, prediction }) => join(prediction || '_unsure', basename(origin))).sort(),
    );
  });

  test('with no file of rows, has copied each image by the time that its row comes', async () => {
    const folder = scratchFolder();
    const copies = [];
    for await (const { prediction } of predict({ model, data: join(source, 'x'), sortInto: folder }))
      copies.push(readFileSync(join(folder, prediction, '1.png')));
    expect(copies).toEqual([one]);
  });

  test('in a watch, has copied an image by the time that its row comes', async () => {
    const [folder, data] = [scratchFolder(), join(source, 'x')];
    const rows = predict({ model, data, sortInto: folder, watch: true, cacheDir: scratchFolder() })[
      Symbol.asyncIterator
    ]();
    const { value } = await rows.next();
    await rows.return();
    expect(statSync(join(folder, value.prediction, '1.png')).size).toBe(one.length);
  });
});
