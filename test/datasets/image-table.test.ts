import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import { describe, expect, test } from 'vitest';
import { WAY_OUT } from '../../layers/datasets/way-out.js';
import { describeNonImage } from '../../layers/images/formats.js';
import { train, writeImageTable } from '../../layers/index.js';
import { graft, readCsv } from '../support/cli.js';
import { digit, scene } from '../support/images.js';
import { expanded, expectSameFromTable, find, folderOf, rowsToTrainOn, SPLIT, tally } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

const range = (length: number) => [...Array(length).keys()];
const newTable = () => join(scratchFolder(), 'table.csv');
const messagesOf = async (data: string) => (await find(data)).findings.map(({ message }) => message);

describe('the written table', () => {
  test('has each image with its label, split and group, or the reason why it is left out', async () => {
    const data = folderOf(
      'train/a/patient1/{1,1_mask}.png train/a/patient1/2.png {val,test}/a/3.png train/b/4.png c/5.png',
    );
    const rows = readCsv(await expectSameFromTable(data, { groupPattern: 'patient(\\d)' }));
    expect(rows.map(({ path, ...cells }) => [relative(data, path), ...Object.values(cells)])).toEqual([
      ['test/a/3.png', 'a', 'test', '', ''],
      ['train/a/patient1/1.png', 'a', 'train', '1', ''],
      ['train/a/patient1/2.png', 'a', 'train', '1', ''],
      ['train/b/4.png', 'b', 'train', '', ''],
      ['train/a/patient1/1_mask.png', '', '', '', expect.stringContaining('taken for masks')],
      ['c/5.png', '', '', '', expect.stringContaining('in c/, outside the folders of the split')],
      ['val/a/3.png', 'a', 'validation', '', expect.stringContaining('in the validation set')],
    ]);
  });

  test('keeps detected subjects and a separate test set, and guesses no group that was emptied', async () => {
    const data = folderOf('{a,b}/patient{1,2,3}/{1,2}.png');
    const table = await expectSameFromTable(data, { test: folderOf('{a,b}/9.png') });
    expect(new Set(readCsv(table).map(({ group }) => group)).size).toBe(4);
    writeFileSync(table, readFileSync(table, 'utf8').replace(/,patient\d,/g, ',,'));
    expect((await rowsToTrainOn({ data: table })).filter(({ subject }) => subject)).toEqual([]);
  });

  test('gives the same rows after a spreadsheet has saved it, beside a list of classes', async () => {
    const options = { data: folderOf('{007,1.50,7,true,été}/{01,02}.png'), groupPattern: '(\\d+)\\.png' };
    const table = await expectSameFromTable(options.data, options);
    const retype = (cell: string) => (cell && Number.isFinite(+cell) ? +cell : cell.replace(/^true$/, 'TRUE'));
    const rows = readCsv(table).map((row) => Object.values<string>(row).map(retype));
    const text = stringify([['path', 'label', 'split', 'group', 'reason'], ...rows], {
      delimiter: ';',
      record_delimiter: '\r\n',
      bom: true,
    });
    expect(await rowsToTrainOn({ data: join(scratchFolder({ 't.csv': text }), 't.csv') })).toEqual(
      await rowsToTrainOn(options),
    );
    const numbered = await expectSameFromTable(folderOf('{0,1}/x.png'));
    writeFileSync(join(numbered, '../classes.txt'), 'a\nb');
    expect(await tally(numbered)).toBe('0:1 1:1');
  });

  test.each(['{cat,dog}/{in,out}/1.png', '{images,masks}/{1,2}.png', '{1,2,3,4}.png'])(
    'of the refused layout %s lists every image, and can be filled in',
    async (paths) => {
      const data = folderOf(paths);
      await expect(find(data)).rejects.toThrow(WAY_OUT);
      const { table, rows, leftOut } = await writeImageTable({ data, table: newTable() });
      expect([rows, leftOut]).toEqual([4, 4]);
      writeFileSync(table, readFileSync(table, 'utf8').replaceAll('.png,,', '.png,x,'));
      expect(await tally(table)).toBe('x:4');
    },
  );

  test('never replaces one that was edited, and is not put among the images', async () => {
    const data = folderOf('{a,b}/1.png');
    const table = await expectSameFromTable(data);
    await writeImageTable({ data, table });
    const edited = readFileSync(table, 'utf8').replace(',a,', ',c,');
    writeFileSync(table, edited);
    await expect(writeImageTable({ data, table })).rejects.toThrow('may hold your edits');
    expect(readFileSync(table, 'utf8')).toBe(edited);
    await expect(writeImageTable({ data, table: join(data, 't.csv') })).rejects.toThrow('among your images');
  });

  test('is what the options about labels are for', async () => {
    const data = scratchFolder({ 'a/1.png': await digit(1, 0).png().toBuffer() });
    expect((await graft(['images', data])).code).toBe(0);
    expect((await graft(['images', data, '--no-auto-group'])).stderr).toContain('needs --table');
  });

  test('from the command line trains the same model as the folder, with an image in two classes', async () => {
    const files = {};
    for (const [at, path] of expanded('a/p{1,2,3,4}/{1,2}.png b/p{5,6,7,8}/{1,2}.png').entries())
      files[path] = await digit(at >> 3, at % 8)
        .png()
        .toBuffer();
    const data = scratchFolder({ ...files, 'b/p5/3.png': files['a/p1/1.png'], 'loose.png': 'x' });
    const table = newTable();
    expect((await graft(['images', data, '--table', table, '--multi-label'])).stdout).toContain('Wrote 18 rows');
    const small = { backbone: 'efficientnet-lite0', size: 32 };
    const fromFolder = await train({ data, multiLabel: true, out: scratchFolder(), ...small });
    const fromTable = await train({ data: table, out: scratchFolder(), ...small });
    const readModel = ({ out }) => ({
      ...JSON.parse(readFileSync(join(out, 'model.json'), 'utf8')),
      training: undefined,
    });
    expect(readModel(fromTable)).toEqual(readModel(fromFolder));
    expect(fromFolder.reading).toMatchObject({
      labels: { from: 'folders', parents: [{ folder: '', except: [] }] },
      groupedBy: ['folder:1'],
    });
    expect(fromFolder.findings.find(({ kind }) => kind === 'unlabelled')?.message).toContain(WAY_OUT);
  });
});

describe('an exact table is read as it is written', () => {
  const FOLDERS = [
    'images',
    'masks',
    'train',
    'test',
    '.hidden',
    '#recycle',
    '__MACOSX',
    'k=v',
    'a b',
    'é',
    'x,y',
    '[1]',
    '_unsure',
  ];
  const NAMES = [
    '1.jpg',
    '1.png',
    '1.jpg.png',
    '1_mask.png',
    '2.JPG',
    '._1.jpg',
    'Thumbs.db',
    '1',
    '1.0',
    "it's;.png",
    '=1.png',
  ];
  const LABELS = ['a', 'A', 'a b', 'a  b', '1', '1.0', '007', 'unknown', '-1', 'None', 'NA', 'mask', 'train', '猫'];

  test.each(range(10))('among awkward names, with seed %i', async (seed) => {
    let state = seed + 1;
    const pick = <T>(items: readonly T[]) => {
      state = (state * 48271) % 2147483647;
      return items[state % items.length];
    };
    const pickPath = () => [...range(pick([1, 2])).map(() => pick(FOLDERS)), pick(NAMES)].join('/');
    const paths = [...new Set(range(80).map(pickPath))];
    const data = scratchFolder(Object.fromEntries(paths.map((path) => [path, 'x'.repeat(pick([1, 9, 99]))])));
    const testLabels = seed % 2 ? LABELS : [pick(LABELS)];
    const rows = paths
      .slice(0, 40)
      .map((path, at) => (at % 3 ? [path, pick(LABELS), 'train'] : [path, pick(testLabels), 'test']));
    writeFileSync(join(data, 'labels.csv'), stringify([['path', 'label', 'split'], ...rows]));
    const { files } = await find(join(data, 'labels.csv'));
    expect(files.map(({ origin, label, side }) => [relative(data, origin), label, side])).toEqual(rows);
    expect(files.filter(({ size }) => size === 0)).toEqual([]);
  });

  test('with a test set of one class and a name like a mask, also when it is found in the folder', async () => {
    const tested = range(10).map((at) => `t${at}.png,a,test`);
    const table = ['path,label,split', 'p.png,a,train', 'p_mask.png,b,train', ...tested].join('\n');
    const data = folderOf(`{p,p_mask}.png t{${range(10)}}.png`, { 'labels.csv': table });
    for (const source of [data, join(data, 'labels.csv')]) expect(await tally(source)).toBe('a:1 a/test:10 b:1');
  });
});

describe('a table finds', () => {
  test.each([
    ['an extension in another case', 'images/{1.JPG,2.jpg}', 'path,label\nimages/1.jpg,a\nimages/2.JPG,b'],
    ['ids that were written as floats', 'images/{1,2}.jpg', 'id,label\n1.0,a\n2.0,b'],
  ])('%s', async (_, paths, table) => {
    const data = folderOf(paths, { 'labels.csv': table });
    const file = join(data, 'labels.csv');
    const images = join(data, table.startsWith('id') ? 'images' : '');
    for (const { files } of [await find(data), await find(file), await find(file, { images })])
      expect(files.map(({ origin }) => relative(data, origin))).toEqual(expanded(paths));
  });

  test('its split in numbers, once it is told what they mean', async () => {
    const splitValues = { 0: 'train', 1: 'val', 2: 'test' };
    const paths = expanded('{a,b}/{1,2,3,4}.png');
    const codes = [0, 0, 1, 2];
    const rows = paths.map((path, at) => `${path},${path[0]},${codes[at % 4]}.0`);
    const table = join(folderOf(paths.join(' '), { 't.csv': ['path,label,split', ...rows].join('\n') }), 't.csv');
    await expect(find(table)).rejects.toThrow('--split-values 0=train,1=val,2=test');
    expect(await tally(table, { splitValues })).toBe(SPLIT);
    await expect(
      find(folderOf('{p,q}.png', { 'labels.csv': 'path,label\np.png,a\nq.png,b' }), { splitValues }),
    ).rejects.toThrow('--split-values');
    const list = paths.map((path, at) => `${path} ${codes[at % 4]}`).join('\n');
    expect(await tally(folderOf(paths.join(' '), { 'eval_partition.txt': list }), { splitValues })).toBe(SPLIT);
  });
});

describe('a folder', () => {
  test('of photos that are named like masks is a class', async () => {
    const photo = await scene(96, 96).png().toBuffer();
    const paths = expanded('without_mask/person{1,2}.png with_mask/person{1,2}_mask.png');
    expect(await tally(scratchFolder(Object.fromEntries(paths.map((path) => [path, photo]))))).toBe(
      'with_mask:2 without_mask:2',
    );
  });

  test("that is a NAS's recycle bin is no class", async () => {
    expect(await tally(folderOf('{a,b}/1.png {#recycle,@Recycle}/{a,b}/2.png'))).toBe('a:1 b:1');
  });

  test('beside train/ and val/ is named', async () => {
    expect(await messagesOf(folderOf('{train,val}/{a,b}/1.png roses/{1,2}.png'))).toEqual([
      'Left out 2 images in roses/, outside the folders of the split.',
    ]);
  });

  // Other systems do not allow such a name.
  test.runIf(process.platform === 'linux')('whose name is not UTF-8 is named', async () => {
    const data = folderOf('{a,b}/1.png');
    mkdirSync(Buffer.concat([Buffer.from(data), Buffer.from('/Löwenzahn', 'latin1')]));
    await expect(find(data)).rejects.toThrow(/not UTF-8.*"L.wenzahn"/);
  });
});

describe('the files beside the images', () => {
  test("give LabelMe's flags as labels", async () => {
    const flagged = (...set: string[]) =>
      JSON.stringify({
        flags: Object.fromEntries(['__ignore__', 'a', 'b'].map((name) => [name, set.includes(name)])),
        shapes: [],
      });
    const files = {
      '1.json': flagged(),
      '2.json': flagged('a'),
      '3.json': flagged('b'),
      '4.json': flagged('a', '__ignore__'),
    };
    expect(await tally(folderOf('{1,2,3,4}.jpg', files))).toBe('a:1 b:1');
    const { files: sets } = await find(folderOf('{1,2,3}.jpg', { ...files, '1.json': flagged('a', 'b') }));
    expect(sets.map(({ labels }) => labels)).toEqual([['a', 'b'], ['a'], ['b']]);
  });

  test('are named when no labels are found', async () => {
    await expect(find(folderOf('{1,2}.{jpg,txt}'))).rejects.toThrow('beside the images, such as 1.txt');
  });

  test('of a photo album get one line', async () => {
    const files = expanded('{a,b}/{1,2}.jpg').map((path) => [
      `${path}.json`,
      JSON.stringify({ title: path.slice(2), views: 3 }),
    ]);
    expect(await messagesOf(folderOf('{a,b}/{1,2}.jpg', Object.fromEntries(files)))).toEqual([
      'Each of 4 files such as a/1.jpg.json was not used: Graft finds no label in it.',
    ]);
  });
});

test('a link that was unpacked as text is called so', () => {
  expect(describeNonImage(Buffer.from('../../pool/1.jpg'))).toContain('symbolic link');
  expect(describeNonImage(Buffer.from('Not found'))).not.toContain('symbolic link');
});
