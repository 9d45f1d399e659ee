import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { sum } from '../../layers/collections.js';
import { explain, type HeatMap, predict, train } from '../../layers/index.js';
import { collect, graft, jsonLines, readJsonFile } from '../support/cli.js';
import { digitFiles, digitFolder, pairFiles, scene } from '../support/images.js';
import { redNetwork, redPatchFiles, withRedPatch } from '../support/red-patch.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const LABELS = ['a', 'b', 'c'];
const digits = await digitFolder(LABELS, 8);
const unseen = scratchFolder({
  ...(await digitFiles(LABELS, 1, 30)),
  'wide.jpg': await scene(300, 120).jpeg().toBuffer(),
});
const trained = async (options) => (await train({ out: scratchFolder(), ...options })).out;
const totalOf = ({ values }: HeatMap) => sum([...values]);

function withViews(run: string, views: object[]) {
  const model = readJsonFile(join(run, 'model.json'));
  writeFileSync(
    join(run, 'model.json'),
    JSON.stringify({ ...model, networks: model.networks.map((network) => ({ ...network, views })) }),
  );
  return run;
}

async function expectExact(model: string, data: string, options = {}) {
  const rows = await collect(explain({ model, data, ...options }));
  expect(rows.map(({ heatMaps, ...row }) => row)).toEqual(await collect(predict({ model, data, ...options })));
  for (const { heatMaps = [], rawPrediction = [], probability = {} } of rows) {
    expect(heatMaps.length).toBeGreaterThan(0);
    for (const heatMap of heatMaps) {
      const logit = rawPrediction[Object.keys(probability).indexOf(heatMap.label)];
      expect(heatMap).toMatchObject({ exact: true, logit: expect.closeTo(logit, 3) });
      expect(totalOf(heatMap)).toBeCloseTo(logit, 3);
    }
  }
  return rows;
}

/** The hottest cell's centre, as shares of the image's width and height. */
function peakOf({ width, height, values }: HeatMap) {
  const cell = values.indexOf(Math.max(...values));
  return [((cell % width) + 0.5) / width, (Math.floor(cell / width) + 0.5) / height];
}

describe("a heat map adds up to predict's logit", () => {
  test.each([
    ['the default: two networks and the second order', {}],
    ['plain means', { backbone: 'efficientnet-lite0', pooling: 'avg', size: 96 }],
    ['fp32', { precision: 'fp32', size: 96 }],
    ['a crop', { backbone: 'efficientnet-lite0', fit: 'crop', size: 96 }],
    ['padding', { backbone: 'efficientnet-lite0', fit: 'pad', size: 96 }],
  ])('with %s', async (_, options) => {
    const rows = await expectExact(await trained({ data: digits, ...options }), unseen);
    expect(rows.map(({ heatMaps }) => heatMaps?.map(({ label }) => label))).toEqual(
      rows.map(({ prediction }) => [prediction]),
    );
  });

  test('with views', async () => {
    const run = await trained({ data: digits, backbone: 'efficientnet-lite0', size: 96 });
    await expectExact(withViews(run, [{ size: 96 }, { size: 64, keep: 0.7, mirror: true }]), unseen);
  });

  test('for each of two classes, which share one margin', async () => {
    const model = await trained({ data: await digitFolder(['a', 'b'], 8), size: 96, regParam: 0.1 });
    expect((await expectExact(model, unseen)).map(({ prediction }) => prediction).slice(0, 2)).toEqual(['a', 'b']);
  });

  test('for each of several labels', async () => {
    const data = scratchFolder(await pairFiles(48));
    const rows = await expectExact(await trained({ data, backbone: 'efficientnet-lite0', size: 96 }), data);
    const twice = rows.filter(({ predictions }) => predictions?.length === 2);
    expect(twice.length).toBeGreaterThan(5);
    for (const { heatMaps = [], predictions } of twice)
      expect(heatMaps.map(({ label }) => label).sort()).toEqual(predictions);
  });

  test("of ImageNet's classes", async () => {
    const options = { model: 'efficientnet-lite0', data: join(unseen, 'wide.jpg') };
    const [{ top = [] }] = await collect(predict({ ...options, topK: 2 }));
    const totals: number[] = [];
    for (const { description = '' } of top) {
      const [{ heatMaps = [] }] = await collect(explain({ ...options, for: description.split(',')[0] }));
      totals.push(totalOf(heatMaps[0]));
    }
    expect(totals[0] - totals[1]).toBeCloseTo(Math.log(top[0].probability / top[1].probability), 3);
  });
});

describe('the evidence lies where its cause is', async () => {
  const data = scratchFolder(await redPatchFiles());
  const PLACE = [0.62, 0.28];
  const wide = () => withRedPatch(240, 120, PLACE);
  const sample = scratchFolder({
    'wide.png': await wide().png().toBuffer(),
    'tall.png': await withRedPatch(120, 240, [0.3, 0.6]).png().toBuffer(),
    'turned.jpg': await sharp(await wide().rotate(270).png().toBuffer())
      .withMetadata({ orientation: 6 })
      .jpeg()
      .toBuffer(),
  });

  async function expectAtPatch(model: string, options = {}) {
    const rows = await expectExact(model, sample, options);
    const peaks = rows.map(({ heatMaps = [] }) => peakOf(heatMaps[0]));
    expect(rows.map(({ prediction }) => prediction)).toEqual(['red', 'red', 'red']);
    expect(peaks).toEqual([[0.3, 0.6], PLACE, PLACE].map((place) => place.map((share) => expect.closeTo(share, 1))));
  }

  test.each(['fill', 'crop', 'pad'])('with --fit %s, and in a photo that was taken on its side', async (fit) => {
    await expectAtPatch(await trained({ data, backbone: redNetwork('map'), fit }));
  });

  test.each(['map, channels last', 'pooled', 'mean'] as const)('in a network whose output is a %s', async (ending) => {
    await expectAtPatch(await trained({ data, backbone: redNetwork(ending) }));
  });

  test('through a mirrored and zoomed view', async () => {
    const run = await trained({ data, backbone: redNetwork('map') });
    await expectAtPatch(withViews(run, [{ size: 32, keep: 0.7, mirror: true }]));
  });

  test('in your own classifier', async () => {
    await expectAtPatch(redNetwork('classifier'), { labels: ['plain', 'red'] });
  });

  test('with the whole map as features', async () => {
    const model = await trained({ data, backbone: redNetwork('map'), pooling: 'none' });
    await expectExact(model, sample);
  });

  test('and a crop has none outside what it kept', async () => {
    const model = await trained({ data, backbone: redNetwork('map'), fit: 'crop' });
    const [{ heatMaps = [] }] = await collect(explain({ model, data: join(sample, 'wide.png') }));
    const { values, width } = heatMaps[0];
    const columns = new Set([...values.keys()].filter((cell) => values[cell] !== 0).map((cell) => cell % width));
    expect([Math.min(...columns) / width, (Math.max(...columns) + 1) / width]).toEqual([0.25, 0.75]);
  });

  test.each([
    ['a map that is resampled', 'map', []],
    ['a map that is resampled twice, once for a zoomed view', 'map', [{ size: 32 }, { size: 32, keep: 0.7 }]],
    ["a network's zero padding", 'zero-padded map', []],
  ] as const)('and no frame is drawn by %s', async (_, ending, views) => {
    const run = await trained({ data, backbone: redNetwork(ending) });
    const model = views.length > 0 ? withViews(run, [...views]) : run;
    const background = ending === 'map' ? 'red' : 'grey';
    const even = await sharp({ create: { width: 64, height: 64, channels: 3, background } })
      .png()
      .toBuffer();
    const rows = await expectExact(
      model,
      scratchFolder({ 'even.png': even, 'patch.png': await wide().png().toBuffer() }),
    );
    const [ofEven, ofPatch] = rows.map(
      ({ heatMaps = [] }) => Math.max(...heatMaps[0].values) - Math.min(...heatMaps[0].values),
    );
    expect(ofEven / ofPatch).toBeLessThan(0.03);
  });

  test('and speaks against the other class', async () => {
    const model = await trained({ data, backbone: redNetwork('map') });
    const [{ heatMaps = [] }] = await collect(explain({ model, data: join(sample, 'wide.png'), for: 'plain' }));
    const against = { ...heatMaps[0], values: heatMaps[0].values.map((value) => -value) };
    expect(peakOf(against)).toEqual(PLACE.map((share) => expect.closeTo(share, 1)));
  });

  test('a backbone with no map says so, and one that is joined to it is not exact', async () => {
    const vector = redNetwork('maximum');
    const { code, stderr } = await graft(['explain', await trained({ data, backbone: vector }), sample]);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/There is no heat map: .*one vector.*--layer/)]);

    const joined = await trained({ data, backbone: `${redNetwork('map')}+${vector}` });
    const result = await graft(['explain', joined, sample, '--json']);
    expect(result.stderr).toContain('The heat maps leave out');
    for (const { heatMaps, rawPrediction } of jsonLines(result.stdout)) {
      expect(heatMaps[0].exact).toBe(false);
      expect(totalOf(heatMaps[0])).toBeCloseTo(rawPrediction[1], 3);
    }
  });

  test('a label that the model lacks is refused, and a broken file gets a row', async () => {
    const model = await trained({ data, backbone: redNetwork('map') });
    await expect(collect(explain({ model, data: sample, for: 'blue' }))).rejects.toThrow(
      'The model has no label "blue". Name one of "plain"',
    );
    expect(await collect(explain({ model, data: scratchFolder({ 'broken.png': 'text' }) }))).toEqual([
      { origin: expect.stringContaining('broken.png'), error: expect.any(String), modelVersion: expect.any(String) },
    ]);
  });
});
