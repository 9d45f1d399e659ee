import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { train } from '../../layers/index.js';
import { scene } from '../support/images.js';
import { find, folderOf, SPLIT, tally } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

const messagesOf = async (data: string, selection = {}) =>
  (await find(data, selection)).findings.map(({ message }) => message);
const range = (length: number) => [...Array(length).keys()];

describe('beside class folders', () => {
  const FOLDERS = '{a,b}/{x1,x2,x3}.png';

  test.each([
    ['credits.csv', 'file,author\na/x1.png,p\na/x2.png,q\nb/x1.png,p\nb/x2.png,q', 'taken from elsewhere'],
    ['sizes.csv', 'file,width,height\na/x1.png,3,4\nb/x2.png,5,6', 'Cannot tell which column'],
    ['all.txt', 'a/x1.png\nb/x2.png', 'no labels and no split'],
    ['index.xml', '<set><file>x1.png</file><file>x2.png</file></set>', 'cannot match it'],
    ['notes.yaml', 'good: [x1, x2]', 'cannot match it'],
    ['train_test_split.txt', '1 0\n2 1', 'docs/data.md'],
    ['eval_partition.txt', 'a/x1.png 0\nb/x2.png 2', 'split in numbers'],
    ['predictions.csv', 'file,label\na/x1.png,b\nb/x2.png,a', 'its name says'],
    ['more.zip', 'x', 'Unpack it'],
  ])('%s is named with the reason, and is not in the summary', async (name, content, reason) => {
    const data = folderOf(FOLDERS, { [name]: content });
    expect(await messagesOf(data)).toEqual([expect.stringMatching(new RegExp(`^${name} was not used: .*${reason}`))]);
    expect([await tally(data), (await find(data)).reading?.summary.includes(name)]).toEqual(['a:3 b:3', false]);
  });

  test('a file about something else is not named, and many of one kind are named once', async () => {
    expect(
      await messagesOf(folderOf(FOLDERS, { 'notes.txt': 'Taken in May', 'LICENSE.txt': 'x1.png x2.png' })),
    ).toEqual([]);
    const captions = Object.fromEntries(range(6).map((at) => [`${'ab'[at % 2]}/x${(at >> 1) + 1}.txt`, 'A photo']));
    expect(await messagesOf(folderOf(FOLDERS, captions))).toEqual([
      expect.stringMatching(/^Each of 6 files such as a\/x1.txt/),
    ]);
  });

  test('a table that a flag overrules is named', async () => {
    const data = folderOf(FOLDERS, { 'labels.csv': 'path,label\na/x1.png,c\nb/x1.png,d' });
    expect(await messagesOf(data, { classLevel: 1 })).toEqual([
      expect.stringContaining('labels.csv was not used: your flag'),
    ]);
  });

  test.each(['.png', ''])(
    'lists of paths that end in "%s" are the split, and what they lack is counted',
    async (end) => {
      const list = (...paths: string[]) => paths.map((path) => path + end).join('\n');
      const lists = { 'meta/train.txt': list('a/x1', 'a/x2', 'b/x1', 'b/x2'), 'meta/test.txt': list('a/x3', 'b/x3') };
      const data = folderOf('images/{a,b}/{x1,x2,x3,x4}.png', lists);
      expect([await tally(data), await messagesOf(data)]).toEqual([SPLIT, ['Left out 2 images that no list names.']]);
      expect((await find(data)).reading?.summary).toContain('the split from meta/train.txt and meta/test.txt');
    },
  );

  test('lists that contradict each other are not claimed', async () => {
    const data = folderOf(FOLDERS, { 'train.txt': 'a/x1.png\nb/x1.png', 'test.txt': 'a/x1.png\nb/x2.png' });
    expect((await find(data)).reading?.summary).not.toContain('.txt');
    expect([await tally(data), (await messagesOf(data))[0]]).toEqual([
      'a:3 b:3',
      expect.stringContaining('split is not used'),
    ]);
  });
});

test('lists with no header give the first number, and not the corners of a box', async () => {
  const pets = {
    'annotations/trainval.txt': 'p_1 1 1 1\np_2 1 1 1\nq_1 2 1 2\nq_2 2 1 2',
    'annotations/test.txt': 'p_3 1 1 1\np_4 1 1 1\nq_3 2 1 2',
  };
  expect(await tally(folderOf('images/{p,q}_{1,2,3}.jpg images/p_4.jpg', pets))).toBe('1:2 1/test:2 2:2 2/test:1');
  const tiny = {
    'train/a/a_boxes.txt': 'a1.png\t0\t1\t9\t9\na2.png\t0\t2\t9\t9',
    'val/val_annotations.txt': 'v1.png\ta\t0\t1\t9\t9\nv2.png\tb\t0\t2\t9\t9\nv3.png\tb\t0\t2\t9\t9',
  };
  const data = folderOf('train/a/images/a{1,2}.png train/b/images/b{1,2}.png val/images/v{1,2,3}.png', tiny);
  expect(await tally(data)).toBe('a:2 a/test:1 b:2 b/test:2');
});

describe('numbered classes', () => {
  test.each([
    ['cat_to_name.json', '{"1": "a", "2": "b", "3": "c"}'],
    ['class_indices.json', '{"a": 1, "b": 2}'],
    ['classes.txt', 'a\nb\n'],
    ['classes.txt', '2 b\n1 a'],
    ['signnames.csv', 'ClassId,SignName\n1,a\n2,"b"'],
  ])('take their names from %s with %j', async (name, content) => {
    const data = folderOf('{1,02}/x.png', { [name]: content });
    expect([await tally(data), await messagesOf(data)]).toEqual(['a:1 b:1', []]);
  });

  test('of a manifest take them from beside it', async () => {
    const data = folderOf('{p,q}.png', { 'train.csv': 'path,label\np.png,0\nq.png,1', 'label_map.json': '["a", "b"]' });
    expect([await tally(join(data, 'train.csv')), await tally(data)]).toEqual(['a:1 b:1', 'a:1 b:1']);
  });

  test('keep their numbers for a model that has those, and where a list could count from 0 or 1', async () => {
    expect(await tally(folderOf('{0,1}/x.png', { 'classes.txt': 'a\nb' }), {}, { knownLabels: ['0', '1'] })).toBe(
      '0:1 1:1',
    );
    const data = folderOf('{1,2}/x.png', { 'classes.txt': 'a\nb\nc' });
    expect([await tally(data), await messagesOf(data)]).toEqual([
      '1:1 2:1',
      [expect.stringContaining('classes.txt was not used')],
    ]);
  });
});

describe('label columns', () => {
  const FILES = '{p,q,r}.png';

  test.each([
    [
      'list_attr.txt',
      '3\nBald Young \np.png -1  1\nq.png  1  1\nr.png  1 -1\ns.png -1 -1\nt.png -1 -1\nu.png -1 -1\nv.png -1 -1\nw.png -1 -1\nx.png -1 -1',
    ],
    ['train.csv', 'Path,Sex,Age,Bald,Young\np.png,Male,30,-1.0,1.0\nq.png,Female,40,1.0,1.0\nr.png,Male,50,1.0,'],
  ])('of %s count -1 and blanks as no, and say so', async (name, content) => {
    const { files, reading } = await find(folderOf(FILES, { [name]: content }));
    expect(files.slice(0, 3).map(({ labels }) => labels)).toEqual([['Young'], ['Bald', 'Young'], ['Bald']]);
    expect(reading?.summary).toContain('-1 counts as no');
  });

  test('take 1.0 and 1 as one label, and leave 1.0 alone where there is no 1', async () => {
    const tables = { 'train.csv': 'file,label\np.png,1.0\nq.png,2.0', 'test.csv': 'file,label\nr.png,1' };
    expect(await tally(folderOf(FILES, tables))).toBe('1:1 1/test:1 2.0:1');
  });

  test('give no label where the confidence is 0', async () => {
    expect(await tally(folderOf(FILES, { 't.csv': 'ImageID,LabelName,Confidence\np,a,1\nq,b,1\nr,a,0' }))).toBe(
      'a:1 b:1',
    );
  });

  test('that are all one class in the test table are a placeholder', async () => {
    const test = ['image,label', ...range(10).map((at) => `t${at}.png,0`)].join('\n');
    const data = folderOf(`{p,q}.png t{${range(10)}}.png`, {
      'train.csv': 'image,label\np.png,0\nq.png,1',
      'test.csv': test,
    });
    expect([await tally(data), await messagesOf(data)]).toEqual([
      '0:1 1:1',
      [expect.stringContaining('"0", is taken for a placeholder')],
    ]);
  });
});

describe('a mask is never taken for its photo', async () => {
  const [photo, mask] = [
    await scene(300, 200).tiff({ compression: 'none' }).toBuffer(),
    await scene(300, 200).threshold().png().toBuffer(),
  ];

  test.each([
    [
      'beside it, under a number',
      { 'Set 1/001.tif': photo, 'Set 1/001.png': mask, 'Set 1/002.tif': photo, 'Set 1/002.png': mask },
      'labels.csv',
    ],
    ['beside it and the table', { '1.tif': photo, '1.png': mask, '2.tif': photo, '2.png': mask }, 'labels.csv'],
    [
      'nearer to the table',
      { 'images/1.tif': photo, 'gt/masks/1.png': mask, 'images/2.tif': photo, 'gt/masks/2.png': mask },
      'gt/labels.csv',
    ],
  ])('when it is %s', async (_, files, table) => {
    const data = scratchFolder({ ...files, [table]: 'image ID,class label\n1,a\n2,b' });
    for (const source of [data, join(data, table)])
      expect((await find(source)).files.map(({ origin }) => origin.slice(-5))).toEqual(['1.tif', '2.tif']);
  });
});

test.each([
  ['photos.tgz', 'Unpack it'],
  ['set.npz', 'NumPy'],
  ['train-images-idx3-ubyte.gz', 'idx format'],
  ['train/data-00000-of-00001.arrow', 'to_parquet'],
  ['clip.mp4', 'ffmpeg'],
])('%s is named, in a folder and alone', async (name, advice) => {
  const data = folderOf(name);
  await expect(find(data)).rejects.toThrow(new RegExp(`has no images, only ${name}.*${advice}`));
  await expect(find(join(data, name))).rejects.toThrow(advice);
});

describe('a table of numbers', () => {
  const run = (rows: unknown[][]) =>
    train({ data: join(scratchFolder({ 't.csv': rows.join('\n') }), 't.csv'), out: scratchFolder() });
  const pixels = range(20).map((row) => [row % 2, ...range(64).map((at) => (at < 8 ? 0 : (row * at * 7) % 256))]);

  test('says when they are pixels, and that no network is used', async () => {
    const { findings } = await run([['label', ...range(64).map((at) => `c${at}`)], ...pixels]);
    expect(findings.find(({ kind }) => kind === 'pixels')?.message).toContain('no network');
    await expect(run(pixels)).rejects.toThrow('look like the pixels');
    const inOneCell = pixels.map(([label, ...levels], at) => [label, at * at, levels.join(' ')]);
    await expect(run([['label', 'age', 'pixels'], ...inOneCell])).rejects.toThrow('look like the pixels');
  });

  test('is not trained on when it has only ids and checks', async () => {
    await expect(run([['image_id', 'label', 'verified'], ...range(20).map((at) => [at, at % 2, 1])])).rejects.toThrow(
      '--images',
    );
  });
});

test('a table finds its images in a renamed folder, and in the one folder that has them all', async () => {
  expect(await tally(folderOf('images/{p,q}.png', { 'labels.csv': 'path,label\nimg/p.png,a\nimg/q.png,b' }))).toBe(
    'a:1 b:1',
  );
  const { files } = await find(
    folderOf('raw/p.png cropped/{p,q,r}.png', { 'raw/labels.json': '{"p.png": 0, "q.png": 1, "r.png": 0}' }),
    { labelColumn: 'label' },
  );
  expect(files.map(({ origin }) => origin.split('/').at(-2))).toEqual(['cropped', 'cropped', 'cropped']);
});

test("a project's folders are not classes when one of them is a set for detection", async () => {
  const boxes = Object.fromEntries(
    ['train/1', 'train/2', 'val/3'].map((name) => [`yolo/labels/${name}.txt`, '0 0.5 0.5 0.1 0.1']),
  );
  await expect(
    find(folderOf('yolo/images/{train/1,train/2,val/3}.png {downloads,plots}/x.png', boxes)),
  ).rejects.toThrow('object detection');
});

test('tables beyond the number that is opened are counted', async () => {
  const tables = Object.fromEntries(range(45).map((at) => [`t${at}.csv`, 'x,y\n1,2']));
  expect(await messagesOf(folderOf('{a,b}/1.png', tables))).toEqual([
    expect.stringMatching(/^Each of 5 files .*opens only 40/),
  ]);
});
