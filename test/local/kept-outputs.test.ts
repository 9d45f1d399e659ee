import { copyFileSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { apply, evaluate, explain, exportModel, featurize, predict, readImages, train } from '../../layers/index.js';
import { graft, jsonLines } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const data = await digitFolder(['a', 'b'], 6);
const image = join(data, 'a/0.png');
const broken = scratchFolder({ 'a/1.png': 'words', 'b/2.png': '' });
const model = scratchFolder();
const network = join(scratchFolder(), 'network.onnx');
const small = { size: 32, backbone: 'efficientnet-lite0' };
beforeAll(async () => {
  await train({ data, out: model, ...small });
  await exportModel({ model, out: network });
});

const verbs = {
  predict: (data: string, out: string) => predict({ model, data, out }),
  explain: (data: string, out: string) => explain({ model, data, out }),
  featurize: (data: string, out: string) => featurize({ data, out, ...small }),
  apply: (data: string, out: string) => apply({ network: 'efficientnet-lite0', size: 32, data, out }),
  images: (data: string, out: string) => readImages({ data, out }),
  'images --drop-invalid': (data: string, out: string) => readImages({ data, out, dropInvalid: true }),
};

test.each([
  ['predict', 'csv'],
  ['explain', 'html'],
  ['explain', 'jsonl'],
  ['featurize', 'parquet'],
  ['apply', 'jsonl'],
  ['images', 'html'],
  ['images', 'parquet'],
  ['images --drop-invalid', 'jsonl'],
] as const)('%s fails when no image can be read, and keeps the earlier .%s file', async (verb, extension) => {
  const folder = scratchFolder();
  const out = join(folder, `out.${extension}`);
  await verbs[verb](image, out);
  const before = readFileSync(out);
  await expect(verbs[verb](broken, out)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(/^None of the 2 inputs could be read, such as .*1\.png: .*not a JPEG/),
  });
  expect(readFileSync(out)).toEqual(before);
  expect(readdirSync(folder)).toEqual([`out.${extension}`]);
});

test('printed rows end with exit code 2 only when none has a result', async () => {
  const none = await graft(['predict', model, broken, '--json']);
  expect([none.code, jsonLines(none.stdout).length]).toEqual([2, 2]);
  expect((await graft(['predict', model, broken, image, '--json'])).code).toBe(0);
});

test.each([
  ['explain', 'report.html'],
  ['images', 'report.html'],
  ['predict', 'predictions.csv'],
  ['predict', 'evaluation.json'],
  ['featurize', 'examples.csv'],
  ['apply', 'model.json'],
] as const)("%s does not replace a run's %s, even through a link", async (verb, name) => {
  const link = join(scratchFolder(), 'link');
  symlinkSync(model, link);
  await expect(verbs[verb](image, join(link, name))).rejects.toThrow(`${name} is part of a run`);
});

test("a report that has left its run is not replaced, and other names in a run's folder are free", async () => {
  const out = join(scratchFolder(), 'copy.html');
  copyFileSync(join(model, 'report.html'), out);
  await expect(verbs.explain(image, out)).rejects.toThrow('would be replaced');
  expect(await verbs.explain(image, join(model, 'heat.html'))).toMatchObject({ rows: 1 });
});

test('a command does not replace what it reads', async () => {
  const folder = scratchFolder();
  const table = join(folder, 'features.parquet');
  await verbs.featurize(image, table);
  await expect(verbs.predict(join(folder, '*.parquet'), table)).rejects.toThrow('this command reads');

  const { out } = await evaluate({ model, data, out: scratchFolder() });
  await expect(evaluate({ model, data: join(out, 'predictions.csv'), out })).rejects.toThrow('this command reads');
  await expect(exportModel({ model: network, preprocessing: 'tf', out: network })).rejects.toThrow(
    'this command reads',
  );
});

test("an exported page's network is not replaced alone", async () => {
  const out = join(scratchFolder({ 'metadata.json': '{"generator": "Graft"}' }), 'model.onnx');
  writeFileSync(out, readFileSync(network));
  await expect(exportModel({ model, out })).rejects.toThrow('is part of an exported web page');
});
