import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { exportModel, featurize, loadModel, predict, train } from '../../layers/index.js';
import { collect, readJsonFile } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { convertedDigitFiles, DIGIT, deepDigitFiles, tiffOf } from '../support/tiff.js';

const LABELS = ['a', 'b'];
const run = (data: string, options = {}) => train({ data, out: scratchFolder(), size: 64, ...options });
const flat = (background: string, width = 28) =>
  sharp({ create: { width, height: 28, channels: 3, background } })
    .png()
    .toBuffer();
const [plain, deep] = [
  await digitFolder(LABELS, 10),
  scratchFolder(await deepDigitFiles(LABELS, 10, (level) => Math.round((level * 4095) / 255))),
];

test('12-bit images have the features of their 8-bit copies', async () => {
  const [some, others] = await Promise.all([plain, deep].map((data) => collect(featurize({ data, size: 64 }))));
  expect(others.map(({ features }) => features)).toEqual(some.map(({ features }) => features));
});

test('a model records its range and keeps to it, and one without a range gives an error for each image', async () => {
  const out = scratchFolder();
  const { networks } = await run(deep, { out, backbone: 'efficientnet-lite0' });
  expect(networks).toMatchObject([{ pixels: { range: [0, 4095] } }]);
  const sharesOf = async (data: string) =>
    (await collect(predict({ model: out, data }))).map(({ probability }) => probability?.a);
  expect(await sharesOf(deep)).toEqual(await sharesOf(plain));
  await expect(collect(predict({ model: out, data: deep, pixelRange: [0, 9] }))).rejects.toThrow(
    '--pixel-range cannot change',
  );

  // A dark image would get a range of its own from a network that records none.
  const dark = scratchFolder(await deepDigitFiles(LABELS, 1, (level) => level * 4));
  const exported = await exportModel({ model: out, out: join(scratchFolder(), 'model.onnx') });
  const rows = await collect(predict({ model: exported.out, data: dark }));
  expect(rows.map(({ probability }) => probability?.a)).toEqual(
    (await sharesOf(dark)).map((share) => expect.closeTo(share as number, 4)),
  );

  const model = readJsonFile(join(out, 'model.json'));
  writeFileSync(
    join(out, 'model.json'),
    JSON.stringify({ ...model, networks: model.networks.map((network) => ({ ...network, pixels: undefined })) }),
  );
  const error = expect.stringContaining('the model takes 0 to 65535 as black to white');
  expect(await collect(predict({ model: out, data: deep }))).toMatchObject(Array(20).fill({ error }));
  const loaded = await loadModel(out);
  const answer = await loaded
    .predict(readFileSync(join(deep, 'a/0.tif')))
    .catch((thrown) => ({ error: thrown.message }));
  await loaded.close();
  expect(answer).toMatchObject({ error });
});

test('a set whose first pages are blank is refused, and --bands reads the others', async () => {
  const pages = (levels: number[]) => tiffOf([new Uint8Array(784).fill(127), Uint8Array.from(levels)], DIGIT);
  const data = scratchFolder(await convertedDigitFiles(LABELS, 10, 'tif', pages));
  await expect(run(data)).rejects.toThrow(/Every image .* came out blank.* 2 pages, and only the first is used/);
  expect((await run(data, { bands: [2] })).metrics.accuracy).toBe(1);
});

test('a few blank images, and one picture under several labels, are findings', async () => {
  const { findings } = await run(
    await digitFolder(LABELS, 10, { 'a/x.png': await flat('grey'), 'b/x.png': await flat('grey') }),
  );
  const counts = ['blank', 'conflicting-duplicate'].map(
    (kind) => findings.find((each) => each.kind === kind)?.origins.length,
  );
  expect(counts).toEqual([2, 2]);
});

test('flat colours can still be told apart', async () => {
  const files: Record<string, Uint8Array> = {};
  for (const colour of ['red', 'blue'])
    for (let at = 0; at < 6; at++) files[`${colour}/${at}.png`] = await flat(colour, 20 + at);
  expect((await run(scratchFolder(files))).metrics.accuracy).toBe(1);
});
