import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readLocation } from '../../layers/storage/locations.js';
import { zipOf } from '../support/downloads.js';
import { find, folderOf, tally } from '../support/layouts.js';

const bytesOf = (text: string) => Buffer.from(text, 'latin1');
const SHIFT_JIS = { dog: '\x8c\xa2', cat: '\x94\x4c' };
const TABLE = `path,label\n1.png,${SHIFT_JIS.dog}\n2.png,${SHIFT_JIS.cat}`;

test.each([
  ['a table', 'list.csv', { 'list.csv': bytesOf(TABLE) }],
  ['a table in a folder', '', { 'list.csv': bytesOf(TABLE) }],
  ['a list in a folder', '', { 'list.txt': bytesOf(TABLE.replaceAll(',', ' ')) }],
  ['a file beside each image', '', { '1.cls': bytesOf(SHIFT_JIS.dog), '2.cls': bytesOf(SHIFT_JIS.cat) }],
  [
    'a list of classes',
    'list.csv',
    { 'classes.txt': bytesOf(`${SHIFT_JIS.dog}\n${SHIFT_JIS.cat}`), 'list.csv': 'path,label\n1.png,0\n2.png,1' },
  ],
])('%s that is not UTF-8 is named, and --encoding reads it', async (_, name, files) => {
  const data = join(folderOf('{1,2}.png', files), name);
  await expect(tally(data)).rejects.toThrow(new RegExp(`${Object.keys(files)[0]} is not valid UTF-8.*--encoding`));
  expect(await tally(data, { encoding: 'shift_jis' })).toBe('犬:1 猫:1');
});

test.each([
  ['windows-1252', bytesOf('path,label\n1.png,l\x92\xe9t\xe9'), 'l’été:1'],
  ['utf-16le', Buffer.from('path,label\n1.png,a', 'utf16le'), 'a:1'],
])('%s is not guessed', async (encoding, table, expected) => {
  const data = join(folderOf('1.png', { 'list.csv': table }), 'list.csv');
  await expect(tally(data)).rejects.toThrow('--encoding');
  expect(await tally(data, { encoding })).toBe(expected);
});

test('a byte order mark holds whatever --encoding says', async () => {
  const data = folderOf('1.png', { 'labels.csv': '\ufeffpath,label\n1.png,été' });
  expect(await tally(data, { encoding: 'gbk' })).toBe('été:1');
});

test('beside class folders, a table that is not UTF-8 is not passed over, and notes are', async () => {
  const images = '{a,b}/{1,2}.png';
  const table = bytesOf('path,label\na/1.png,\xe9\nb/1.png,b');
  await expect(tally(folderOf(images, { 'list.csv': table }))).rejects.toThrow('--encoding');
  expect(await tally(folderOf(images, { 'notes.txt': bytesOf('Pris en \xe9t\xe9') }))).toBe('a:2 b:2');
});

/** A zip of two class folders whose names are these bytes, with no flag that says how they are encoded. */
function zipWithFolders(names: string[]) {
  const stand = (at: number) => 'QZ'[at].repeat(names[at].length);
  let text = Buffer.from(zipOf(Object.fromEntries(names.map((_, at) => [`${stand(at)}/1.png`, `${at}`])))).toString(
    'latin1',
  );
  for (const [at, name] of names.entries()) text = text.replaceAll(`${stand(at)}/1.png`, `${name}/1.png`);
  return join(folderOf('x.txt', { 'set.zip': bytesOf(text) }), 'set.zip');
}

test.each([
  // The first is valid UTF-8 too, and the second of Shift-JIS ends in the byte of a backslash.
  ['gbk', ['\xc3\xa8', '\xb9\xb7'], ['猫', '狗']],
  ['shift_jis', [SHIFT_JIS.dog, '\x95\x5c'], ['犬', '表']],
  ['cp437', ['L\x94we', 'B\x84r'], ['Löwe', 'Bär']],
])("a zip's names in %s need --encoding, and its origins then open without it", async (encoding, names, labels) => {
  const data = zipWithFolders(names);
  await expect(find(data)).rejects.toThrow(/set\.zip has names that are not valid UTF-8.*--encoding/);
  const { files, findings } = await find(data, { encoding });
  expect(findings).toEqual([]);
  const contents = await Promise.all(
    files.map(async ({ label, origin }) => [label, `${Buffer.from(await readLocation(origin))}`]),
  );
  expect(Object.fromEntries(contents)).toEqual({ [labels[0]]: '0', [labels[1]]: '1' });
});

test.each([undefined, 'gbk'])('UTF-8 names with no flag are read as such, with --encoding %s', async (encoding) => {
  const names = ['犬', '猫'].map((name) => Buffer.from(name).toString('latin1'));
  expect(await tally(zipWithFolders(names), { encoding })).toBe('犬:1 猫:1');
});

test('--encoding also holds for a zip that a table points into', async () => {
  const zip = zipWithFolders([SHIFT_JIS.dog, SHIFT_JIS.cat]);
  const table = Buffer.concat([Buffer.from(`path,label\n${zip}!/`), bytesOf(`${SHIFT_JIS.cat}/1.png,a`)]);
  const { files } = await find(join(folderOf('x.txt', { 'a.csv': table }), 'a.csv'), { encoding: 'shift_jis' });
  expect(`${Buffer.from(await readLocation(files[0].origin))}`).toBe('1');
});
