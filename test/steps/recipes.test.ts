import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { parseRequest } from '../../layers/contracts/requests.js';
import { listFiles } from '../../layers/datasets/listing.js';
import { columnsFor, widened } from '../../layers/features/columns.js';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { featurize, predict, train } from '../../layers/index.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { backboneNameOf } from '../../layers/networks/spec.js';
import { adaptSpecs } from '../../layers/planning/adapt-specs.js';
import { networksFor } from '../../layers/planning/recipes.js';
import { collect, readJsonFile } from '../support/cli.js';
import { digitFolder, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const digits = await digitFolder(['a', 'b', 'c'], 10);
const photos = scratchFolder({ 'a.jpg': await scene(300, 200).jpeg().toBuffer() });
const JOINED = 'efficientnet-lite0+efficientnet-lite2';

async function recipeFor(data: string, count: number, options = {}) {
  const request = parseRequest('train', { data, ...options });
  const files = Array(count).fill((await listFiles(data, { seed: 0 })).files[0]);
  const [spec] = await adaptSpecs(
    await networksFor(
      request,
      openWeightStore({}, () => {}),
    ),
    request,
    files,
  );
  return spec;
}

test.each([
  ['few photos', photos, 1000, {}, [JOINED, 224, 'second-order']],
  ['many photos', photos, 1001, {}, [JOINED, 224, 'second-order']],
  ['tiny images', digits, 10, {}, [JOINED, 112, 'second-order']],
  ['a given size', digits, 10, { size: 200 }, [JOINED, 200, 'second-order']],
  [
    'a given backbone',
    photos,
    10,
    { backbone: 'efficientnet-lite0', pooling: 'avg' },
    ['efficientnet-lite0', 224, 'avg'],
  ],
  [
    'fp32, in which Lite2 would need a download',
    photos,
    10,
    { precision: 'fp32' },
    ['efficientnet-lite0', 224, 'second-order'],
  ],
  ['the fast preset', photos, 10, { preset: 'fast' }, ['efficientnet-lite0', 160, 'second-order']],
  ['the fast preset on tiny images', digits, 10, { preset: 'fast' }, ['efficientnet-lite0', 112, 'second-order']],
  ['the fast preset and a size', photos, 10, { preset: 'fast', size: 96 }, ['efficientnet-lite0', 96, 'second-order']],
  [
    "the fast preset and one of Spark's options",
    photos,
    10,
    { preset: 'fast', regParam: 0.1 },
    ['efficientnet-lite0', 160, 'avg'],
  ],
  ["one of Spark's options", digits, 10, { regParam: 0.1 }, ['efficientnet-lite0', 224, 'avg']],
])('the recipe for %s', async (_, data, count, options, expected) => {
  const spec = await recipeFor(data, count, options);
  expect([backboneNameOf(spec), spec[0].size, spec[0].pooling]).toEqual(expected);
});

test('a HEIC file does not change how a data set is decoded', async () => {
  const phone = scratchFolder({ 'IMG_0001.HEIC': readFileSync(packagePath('test/fixtures/phone.heic')) });
  const decodersFor = async (data: string) => (await recipeFor(data, 10)).map(({ decoder }) => decoder);
  expect(await decodersFor(phone)).toEqual(['heic-thumbnails', 'heic-thumbnails']);
  expect(await decodersFor(photos)).toEqual(['heic-thumbnails', 'heic-thumbnails']);
});

test("one of a model's networks keeps its cached features when it is used alone", async () => {
  const cacheDir = scratchFolder();
  const few = await train({ data: digits, out: scratchFolder(), cacheDir });
  expect(few.featurizing).toMatchObject({ computed: 30, cached: 0 });
  expect(few.training).toMatchObject({ labelSmoothing: 0.2, featureGroups: [2672, 3240, 2816, 7260] });
  const alone = await train({ data: digits, out: scratchFolder(), cacheDir, backbone: 'efficientnet-lite0' });
  expect(alone.networks).toEqual(few.networks?.slice(0, 1));
  expect(alone.featurizing).toMatchObject({ computed: 0, cached: 30 });
});

test("with Spark's options, images give the model that featurize's table gives", async () => {
  const [table, fromImages, fromTable] = [join(scratchFolder(), 'f.parquet'), scratchFolder(), scratchFolder()];
  await featurize({ data: digits, out: table });
  const { training } = await train({ data: digits, test: digits, out: fromImages, regParam: 0.1 });
  const same = await train({ data: table, test: table, out: fromTable, regParam: 0.1 });
  expect([training.labelSmoothing, training.temperature]).toEqual([undefined, undefined]);
  expect(training.objective).toBeCloseTo(same.training.objective, 5);
  expect(readJsonFile(join(fromImages, 'model.json')).networks).toEqual(same.networks);
});

test("featurize --model makes a table that the model takes, and the error for another's says so", async () => {
  const [model, own, plain] = [
    scratchFolder(),
    ...['own', 'plain'].map((name) => join(scratchFolder(), `${name}.parquet`)),
  ];
  await train({ data: digits, out: model });
  await featurize({ data: digits, model, out: own });
  const probabilitiesOf = async (data: string) =>
    (await collect(predict({ model, data }))).map((row) => row.probability);
  expect(await probabilitiesOf(own)).toEqual(await probabilitiesOf(digits));
  await featurize({ data: digits, size: 32, out: plain });
  await expect(probabilitiesOf(plain)).rejects.toThrow('graft featurize --model');
  await expect(featurize({ data: digits, model, size: 64, out: own })).rejects.toThrow('--size cannot go with --model');
});

test('joined features are those of each network, one after the other', async () => {
  const featuresOf = async (backbone: string) => [
    ...(await collect(featurize({ data: photos, backbone, size: 64 })))[0].features,
  ];
  expect(await featuresOf(JOINED)).toEqual([
    ...(await featuresOf('efficientnet-lite0')),
    ...(await featuresOf('efficientnet-lite2')),
  ]);
  await expect(chooseSpec({ backbone: 'efficientnet-lite0+nothing' })).rejects.toThrow('no backbone named "nothing"');
  await expect(chooseSpec({ backbone: 'VGG16', pooling: 'second-order' })).rejects.toThrow('Give avg or none');
});

test('very many rows or classes use less of the second order, and the stored head has zeros for the rest', async () => {
  const spec = await chooseSpec({ pooling: 'second-order' });
  const groupsFor = (rows: number, classes: number) => columnsFor(spec, () => 5912, rows, classes).groups;
  expect([groupsFor(5000, 10), groupsFor(1e6, 10), groupsFor(5000, 2000)]).toEqual([
    [2672, 3240],
    [2672, 2080],
    [2672],
  ]);
  const networks = [
    { width: 3, groups: [2] },
    { width: 2, groups: [1] },
  ];
  expect([...widened(Float64Array.of(1, 2, 3), { networks, groups: [] })]).toEqual([1, 2, 0, 3, 0]);
});
