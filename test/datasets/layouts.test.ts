import { describe, expect, test } from 'vitest';
import { findImages } from '../../layers/datasets/source.js';
import { scene } from '../support/images.js';
import { find, folderOf, SPLIT, tally } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

describe('folders', () => {
  test.each([
    ['affixes', 'training_set/{a,b}/{1,2}.png test_set/{a,b}/1.png', SPLIT],
    [
      'a shared prefix, doubled',
      'seg_train/seg_train/{a,b}/{1,2}.png seg_test/seg_test/{a,b}/1.png seg_pred/seg_pred/1.png',
      SPLIT,
    ],
    ['capitals and years', 'TrainData/{a,b}/{1,2}.png val2017/{a,b}/1.png', SPLIT],
    ['an unnamed twin of train', 'train/{a,b}/{1,2}.png pruefung/{a,b}/1.png', SPLIT],
    ['an unnamed twin of test', 'lernen/{a,b}/{1,2}.png test/{a,b}/1.png', SPLIT],
    ['wrappers', 'archive/data/train/images/{a,b}/{1,2}.png archive/data/test/images/{a,b}/1.png', SPLIT],
    ['a repository', 'set/train/{a,b}/{1,2}.png set/test/{a,b}/1.png docs/plot.png logo.png', SPLIT],
    ['a second copy inside', 'train/{a,b}/{1,2}.png test/{a,b}/1.png set/{train,test}/{a,b}/1.png', SPLIT],
    ['splits inside classes', '{a,b}/train/{1,2}.png {a,b}/test/1.png', SPLIT],
    ['a test folder among classes', '{a,b}/{1,2}.png test/{a,b}/1.png', SPLIT],
    ['a placeholder class', 'train/{a,b}/{1,2}.png val/{a,b}/1.png test/unknown/1.png', SPLIT],
    ['a flat test folder among classes', '{a,b}/{1,2}.png test/1.png', 'a:2 b:2'],
    ['numbered batches', 'fold{1,2}/{a,b}/1.png', 'a:2 b:2'],
    ['batches inside classes', '{a,b}/batch{1,2}/1.png', 'a:2 b:2'],
    ['masks beside images', '{a,b}/{images,masks}/{1,2}.png', 'a:2 b:2'],
    ['masks among images', '{a,b}/{1,2,1_mask,2_mask}.png', 'a:2 b:2'],
    ['a class called mask', '{mask,no_mask}/{1,2}.png', 'mask:2 no_mask:2'],
    ['words of splits in classes', '{train_station,test_tube,bus}/1.png', 'bus:1 test_tube:1 train_station:1'],
    ['a class called valid', '{valid,invalid}/1.png', 'invalid:1 valid:1'],
    ['different subfolders', 'a/{x,y}/1.png b/{z,w}/1.png', 'a:2 b:2'],
    [
      'two keys, of which the test set has one',
      'train/{left=yes,right=yes}/{1,2}.png test/left=yes/1.png',
      'left=yes:2 left=yes/test:1 right=yes:2',
    ],
    ['a key that is named as labels are', 'year={1,2}/class={a,b}/1.png', 'a:2 b:2'],
  ])('with %s', async (_, paths, expected) => {
    expect(await tally(folderOf(paths))).toBe(expected);
  });

  test.each([
    ['{age<=30,age>30}/1.png', 'age<=30:1 age>30:1'],
    ['{<=5,>=5}/1.png', '<=5:1 >=5:1'],
    ['{n!=0,n==0}/1.png', 'n!=0:1 n==0:1'],
    ['{left=yes,right=yes}/1.png', 'left=yes:1 right=yes:1'],
    ['{age=<30,age=>30}/1.png', '<30:1 >30:1'],
  ])('%s keep what tells them apart', async (paths, expected) => {
    const data = folderOf(paths);
    expect([await tally(data), await tally(data, { classLevel: 1 })]).toEqual([expected, expected]);
  });

  test('that hold the same subfolders are refused, and each command that is offered works', async () => {
    const data = folderOf('{cat,dog}/{in,out}/{1,2}.png');
    const { message } = await find(data).catch((error) => error);
    expect(message).toContain(`For the classes "in", "out":\n  graft train ${data} --class-level 2`);
    expect(message).toContain(`For the classes "cat", "dog":\n  graft train ${data} --class-level 1`);
    expect([await tally(data, { classLevel: 1 }), await tally(data, { classLevel: 2 })]).toEqual([
      'cat:4 dog:4',
      'in:4 out:4',
    ]);
    expect(await tally(data, {}, { knownLabels: ['cat', 'dog'] })).toBe('cat:4 dog:4');
  });

  test('whose layout is unclear still give their images to featurize, with a warning', async () => {
    const { files, findings } = await findImages(
      folderOf('{cat,dog}/{in,out}/1.png'),
      { seed: 1 },
      { labels: 'optional' },
    );
    expect(files.map(({ label }) => label)).toEqual(Array(4).fill(undefined));
    expect(findings[0].message).toContain('more than one way');
  });

  test("of one of a model's classes are that class, whatever they hold", async () => {
    expect(await tally(folderOf('cat/{x,y}/1.png'), {}, { knownLabels: ['cat', 'dog'] })).toBe('cat:2');
  });

  test.each([
    ['{train,test,valid}/{1,2}.png', 'has no images with a class'],
    ['images_part_{1,2}/{1,2}.png', 'are not named like classes'],
    ['{v1,v2}/{train,test}/{a,b}/1.png', 'more than one way'],
  ])('%s are not classes', async (paths, message) => {
    await expect(find(folderOf(paths))).rejects.toThrow(message);
  });

  test("that differ only in white space are one class, under a model's own spelling if there is one", async () => {
    const data = scratchFolder({ 'a b/1.png': 'x', 'a\u00a0b/2.png': 'x', 'a  b /3.png': 'x', 'c  d/1.png': 'x' });
    expect(await tally(data)).toBe('a b:3 c  d:1');
    expect(await tally(data, {}, { knownLabels: ['a  b', 'c d'] })).toBe('a  b:3 c d:1');
  });
});

test.each([
  ['train/{cat,dog}.{1,2,3}.jpg test/{1,2}.jpg', 'cat:3 dog:3'],
  ['Pets/{great_dane,pug}_{1,2,3}.jpg', 'great_dane:3 pug:3'],
  ['{01,02,03}_{cat,dog}.jpg {04,05,06}_{cat,dog}.jpg', undefined],
])('labels in the names of %s are suggested, and the pattern works', async (paths, expected) => {
  const data = folderOf(paths);
  const { message } = await find(data).catch((error) => error);
  const [, labelPattern] = /--label-pattern '(.*)'/.exec(message) ?? [];
  expect(await tally(data, { labelPattern })).toBe(expected ?? 'cat:6 dog:6');
});

test.each([
  [
    'YOLO',
    'images/{train,val}/{1,2}.jpg',
    { 'labels/train/1.txt': '0 0.5 0.5 0.1 0.2', 'labels/val/2.txt': '1 0.1 0.1 0.1 0.1' },
  ],
  ['COCO', '{train,valid}/{1,2}.jpg', { 'train/_annotations.coco.json': '{"annotations": [{"bbox": [1, 2, 3, 4]}]}' }],
  [
    'Pascal VOC',
    'JPEGImages/{1,2}.jpg SegmentationClass/1.png',
    { 'Annotations/1.xml': '<object><bndbox></bndbox></object>' },
  ],
  ['segmentation', '{train,test}/{images,masks}/{1,2}.png', {}],
  ['"xmin"', 'train/{1,2}.jpg', { 'train/_annotations.csv': 'filename,class,xmin\n1.jpg,a,1\n1.jpg,a,5\n2.jpg,b,1' }],
])('a set with %s annotations is named and refused', async (name, paths, others) => {
  const { message } = await find(folderOf(paths, others)).catch((error) => error);
  expect(message).toMatch(/is a set for (object detection|segmentation)/);
  expect(message).toContain(name);
});

test('a small PNG beside a JPEG of the same size is a mask', async () => {
  const [photo, mask] = [
    await scene(300, 200).jpeg().toBuffer(),
    await scene(300, 200).threshold().png({ colours: 2 }).toBuffer(),
  ];
  const { files } = await find(scratchFolder({ 'a/1.jpg': photo, 'a/1.png': mask, 'b/1.jpg': photo, 'b/1.png': mask }));
  expect(files.map(({ origin }) => origin.slice(-7))).toEqual(['a/1.jpg', 'b/1.jpg']);
});
