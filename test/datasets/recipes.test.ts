/** Runs each of the manual's recipes for other formats on a small set in its format. */

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { readImages, train } from '../../layers/index.js';
import { tensorflowPython } from '../../scripts/tensorflow.js';
import { RECIPES } from '../docs/sample-outputs.js';
import { collect, readJsonFile, shell } from '../support/cli.js';
import { findSample } from '../support/docs.js';
import { digit, digitFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const digits = await digitFiles(['0', '1'], 10);
const under = (folder: string, files: object) =>
  Object.fromEntries(Object.entries(files).map(([path, file]) => [`${folder}/${path}`, file]));
const rowsOf = (side: number) =>
  Promise.all(
    [...Array(20).keys()].map(async (at) => [
      at % 2,
      ...(await digit(at % 2, at)
        .resize(side)
        .greyscale()
        .raw()
        .toBuffer()),
    ]),
  );

async function evaluationOf(text: string, files: object) {
  const recipe = findSample('sh', text);
  const cwd = join(scratchFolder(under('set', files)), 'set');
  expect(await shell(recipe, cwd)).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Trained on \d+ images/m) });
  return { cwd, ...readJsonFile(join(cwd, recipe.trim().split(' ').at(-1), 'evaluation.json')) };
}

test("CUB's id files become a manifest with their split", async () => {
  const paths = Object.keys(digits);
  const lines = (cellOf) => paths.map((path, at) => `${at + 1} ${cellOf(path, at)}`).join('\n');
  const { labels, counts, metrics } = await evaluationOf(RECIPES.cub, {
    ...under('images', digits),
    'images.txt': lines((path) => path),
    'image_class_labels.txt': lines((path) => Number(path[0]) + 1),
    'train_test_split.txt': lines((_, at) => Number(at % 10 < 7)),
    'classes.txt': '1 001.Zero\n2 002.One',
  });
  expect([labels, counts.train, counts.test, metrics.accuracy]).toEqual([['001.Zero', '002.One'], 14, 6, 1]);
});

test.each([true, false])('a column for each pixel becomes images (with a header: %s)', async (hasHeader) => {
  const rows = await rowsOf(28);
  const header = ['label', ...[...Array(784).keys()].map((at) => `pixel${at}`)];
  const { cwd, counts } = await evaluationOf(RECIPES.pixelColumns, {
    'train.csv': (hasHeader ? [header, ...rows] : rows).join('\n'),
  });
  expect(counts).toEqual({ train: 16, test: 4, skipped: 0 });
  const [{ image }] = await collect(readImages({ data: join(cwd, 'digits.parquet'), pixels: true }));
  expect([...image.data]).toEqual(rows[0].slice(1));
});

test('pixels in one cell become images, with their split', async () => {
  const rows = (await rowsOf(48)).map(([label, ...pixels], at) => [
    label,
    pixels.join(' '),
    at < 14 ? 'Training' : 'PublicTest',
  ]);
  const { counts, metrics } = await evaluationOf(RECIPES.pixelCell, {
    'fer2013.csv': ['emotion,pixels,Usage', ...rows].join('\n'),
  });
  expect([counts.train, counts.test, metrics.accuracy]).toEqual([14, 6, 1]);
});

test('npz, idx and Arrow files become data with their split', async () => {
  const cwd = scratchFolder(under('digits', digits));
  execFileSync(tensorflowPython(), [packagePath('test/datasets/reference/arrays.py')], { cwd });
  for (const [folder, classes] of [
    ['from-npz', '0,1'],
    ['from-idx', '0,1'],
    ['from-arrow', 'one,zero'],
  ]) {
    execFileSync(tensorflowPython(), ['-c', findSample('python', folder)], { cwd });
    const { labels, counts, metrics } = await train({ data: join(cwd, folder), out: scratchFolder() });
    expect([labels.join(), counts.train, counts.test, metrics.accuracy]).toEqual([classes, 10, 10, 1]);
  }
});
