import { join, relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { find } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

const ROWS = [
  ['img/1.png', '007'],
  ['img/2 é.png', 'NA'],
  ['img/3.png', 'l’été €'],
];
const CLEAN = ['path,label', ...ROWS.map((row) => row.join())].join('\n');
const IMAGES = Object.fromEntries(ROWS.map(([path]) => [path.normalize('NFD'), 'x']));

async function read(content: string | Uint8Array, selection = {}, name = 'list.csv') {
  const folder = scratchFolder({ ...IMAGES, [name]: content });
  const options = {
    seed: 1,
    ...selection,
    ...('images' in selection && { images: join(folder, String(selection.images)) }),
  };
  const { files } = await find(join(folder, name), options);
  return files.map(({ origin, label, size, side }) => [
    relative(folder, origin).normalize(),
    label,
    ...(size ? [] : ['missing']),
    ...(side ? [side] : []),
  ]);
}

const lines = (...objects: object[]) => objects.map((object) => JSON.stringify(object)).join('\n');

test.each([
  ['nothing odd', CLEAN],
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
  ['semicolons', CLEAN.replaceAll(',', ';')],
  ['tabs', CLEAN.replaceAll(',', '\t')],
  ["Excel's sep line", `sep=;\n${CLEAN.replaceAll(',', ';')}`],
  ['CRLF', `${CLEAN.replaceAll('\n', '\r\n')}\r\n`],
  ['CR', `${CLEAN.replaceAll('\n', '\r')}\r`],
  ['other names in the header', CLEAN.replace('path,label', 'File Name,CLASS')],
  ['no header', CLEAN.replace('path,label\n', '')],
  ['stray spaces', CLEAN.replaceAll(',', ' ,\u00a0').replaceAll('\n', ' \n ')],
  ['empty rows', `\n${CLEAN.replaceAll('\n', '\n\n,\n')}`],
  ['a title', `Photos, sorted, May\nExported today,\n\n${CLEAN}`],
  ['a comma at the end of each line', `${CLEAN.replaceAll('\n', ',\n')},`],
  ['quotes', CLEAN.replace(/[^,\n]+/g, '"$&"')],
  ['backslashes', CLEAN.replaceAll('img/', '.\\img\\')],
])('a manifest with %s', async (_, content) => {
  expect(await read(content)).toEqual(ROWS);
});

test('JSON Lines, named columns, a split column and --where', async () => {
  expect(await read(lines(...ROWS.map(([image, label]) => ({ image, label }))), {}, 'list.jsonl')).toEqual(ROWS);
  const wide =
    'a,b,c,Split,site\nimg/1.png,img/3.png,x,TRAIN,n\nimg/1.png,gone.png,y,val,n\nimg/1.png,img/1.png,z,test,s';
  expect(await read(wide, { pathColumn: 'b', labelColumn: 'C', where: { site: 'n' } })).toEqual([
    ['img/3.png', 'x', 'train'],
    ['gone.png', 'y', 'missing', 'test'],
  ]);
});

test('--images finds ids without extensions, and paths from another machine', async () => {
  expect(await read('id,breed\n1,007\nC:\\old\\img\\2 é.png,NA', { images: 'img' })).toEqual(ROWS.slice(0, 2));
});

test.each(['NA', 'NULL', '\\N'])('a bare %s is no label in a table that quotes its text', async (missing) => {
  const table = `"","image","label"\n"1","img/1.png","NA"\n"2","img/2 é.png",${missing}\n"3","img/3.png","None"`;
  expect(await read(table)).toEqual([
    ['img/1.png', 'NA'],
    ['img/3.png', 'None'],
  ]);
});

describe('a Ground Truth manifest', () => {
  const job = (name: string, label: string) => ({
    [name]: 0,
    [`${name}-metadata`]: { 'class-name': label, type: 'groundtruth/image-classification' },
  });
  const readLines = (objects: object[], selection = {}) =>
    read(lines(...objects), { images: 'img', ...selection }, 'output.manifest');
  const source = { 'source-ref': 's3://bucket/sets/img/1.png' };

  test('gives class names, whatever each job is called', async () => {
    expect(
      await readLines(
        ROWS.map(([path, label], at) => ({ 'source-ref': `s3://bucket/sets/${path}`, ...job(`job${at}`, label) })),
      ),
    ).toEqual(ROWS);
  });

  test('with two labels on an image needs a choice of job', async () => {
    const line = { ...source, ...job('sport', 'golf'), ...job('place', 'park') };
    await expect(readLines([line])).rejects.toThrow('line 1: the image has the labels "golf", "park"');
    expect(await readLines([line], { labelColumn: 'place' })).toEqual([['img/1.png', 'park']]);
  });

  test('of a verification job gives no classes', async () => {
    const verdict = { 'check-metadata': { 'class-name': 'bad', type: 'groundtruth/label-verification' } };
    const line = { ...source, ...job('sport', 'golf'), ...verdict };
    for (const each of [{ ...source, ...verdict }, line])
      await expect(readLines([each], { multiLabel: true })).rejects.toThrow('"check" is a label verification job');
    expect(await readLines([line], { labelColumn: 'sport' })).toEqual([['img/1.png', 'golf']]);
  });

  test('of boxes is refused', async () => {
    await expect(
      readLines([{ ...source, 'box-metadata': { type: 'groundtruth/object-detection', 'class-map': { 0: 'cat' } } }]),
    ).rejects.toThrow('classifies whole images');
  });
});

test.each([
  ['a,b,label\n1.png,2.png,x', 'Name one of "a", "b" with --path-column'],
  ['path,a,b\nimg/1.png,x,y', 'with --label-column'],
  ['path,label\nimg/1.png,a\nimg/3.png,a\nimg/3.png,b,c', 'line 4: it has 3 cells, and the header has 2'],
  ['path,label\nimg/1.png,"open\nimg/3.png,b', 'unclosed quote'],
  ['path,label,Label\nimg/1.png,a,b', 'two columns named "label"'],
  ['path,label,split\nimg/1.png,a,later', 'line 2: "split" is "later"'],
  ['path,label\nelsewhere/1.png,a', "Paths start from the manifest's folder, or from --images"],
  ['path,label\n', 'has no rows'],
  ['\n', 'is empty'],
  ['PK\x03\x04', 'Save it as CSV'],
])('%j is refused', async (content, message) => {
  await expect(read(content)).rejects.toMatchObject({ name: 'InputError', message: expect.stringContaining(message) });
});

test('a line over the limit is refused', async () => {
  await expect(read(`path,label\n${'x'.repeat(9e6)}`)).rejects.toThrow(
    'a line that is longer than the limit of 8.0 MB',
  );
});
