import { expect, test } from 'vitest';
import { checkDrift } from '../../layers/drift/check.js';
import { fitProjection, makeObserver } from '../../layers/drift/observation.js';
import { makeReference } from '../../layers/drift/reference.js';
import { DriftStream, riskOfCheck, WINDOW } from '../../layers/drift/stream.js';
import { train } from '../../layers/index.js';
import { loadModel } from '../../layers/models/model.js';
import { randomNormal } from '../../layers/random.js';
import { cellNetwork } from '../support/cell-network.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const COLUMNS = 48;
const KNOWN = [0, 1, 2];
const normal = randomNormal(1);

/** Class k lies along column k. The model knows three classes, and is calibrated for them. */
function drawFeatures(label: number, shift = 0) {
  const lift = (at: number) => (at === label ? (label < 3 ? 2.5 : 6) : 0) + (at >= 40 ? shift : 0);
  return Float32Array.from({ length: COLUMNS }, (_, at) => normal() + lift(at));
}

const sample = Array.from({ length: 300 }, (_, at) => [...drawFeatures(at % 3)]);
const blocks = { groups: [{ start: 0, length: COLUMNS }], semantic: [] };
const projection = fitProjection({ rows: 300, columns: COLUMNS, values: Float32Array.from(sample.flat()) }, blocks);
const observer = makeObserver(projection);

function observe(label: number, features = drawFeatures(label)) {
  const odds = KNOWN.map((at) => Math.exp(2.5 * features[at]));
  const observation = observer(
    features,
    odds.map((each) => each / (odds[0] + odds[1] + odds[2])),
  );
  return { ...observation, label, isRight: observation.classes[0] === label };
}

const drawBatch = (labels: number[], count = 120) =>
  Array.from({ length: count }, (_, at) => observe(labels[at % labels.length]));
const drawReference = () => makeReference(projection, drawBatch(KNOWN, 180));
const check = async (batch) => checkDrift(await drawReference(), batch, { classes: 3 });

function drawBursts() {
  return Array.from({ length: 40 }, (_, at) => {
    const features = drawFeatures(at % 3);
    return [0, 1, 2, 3].map(() =>
      observe(
        at % 3,
        features.map((value) => value + 0.2 * normal()),
      ),
    );
  }).flat();
}

test.each([
  ['unchanged images', () => drawBatch(KNOWN), 120],
  ['another mix of the classes', () => drawBatch([0, 0, 0, 0, 0, 1, 2]), 120],
  ['bursts', drawBursts, 40],
])('%s seldom raise an alarm, and their accuracy is in the interval', async (_, draw, distinct) => {
  const results = [];
  for (let draws = 0; draws < 60; draws++) {
    const batch = draw();
    results.push({ ...(await check(batch)), truth: batch.filter(({ isRight }) => isRight).length / batch.length });
  }
  const estimated = results.filter(({ accuracy }) => accuracy);
  const covered = estimated.filter(({ accuracy: { interval }, truth }) => interval[0] <= truth && truth <= interval[1]);
  expect(results.filter(({ found }) => found).length).toBeLessThanOrEqual(3);
  expect(estimated.length).toBeGreaterThan(45);
  expect(covered.length / estimated.length).toBeGreaterThanOrEqual(0.9);
  expect(results[0].distinct).toBeGreaterThan(0.85 * distinct);
  expect(results[0].distinct).toBeLessThanOrEqual(distinct);
});

test('a new mix is reported as that', async () => {
  expect((await check(drawBatch([0, 0, 0, 0, 0, 0, 0, 1, 2]))).mix.changed).toBe(true);
  expect((await check(drawBatch(KNOWN))).mix.changed).toBe(false);
});

test('a new class is found and shown first, and gets no estimate of accuracy', async () => {
  const batch = drawBatch([0, 1, 2, 0, 1, 2, 9, 9], 200);
  const { found, groups, accuracy } = await check(batch);
  expect([found, accuracy]).toEqual([true, undefined]);
  expect(groups[0].filter((at) => batch[at].label === 9).length).toBeGreaterThan(0.8 * groups[0].length);
});

test('images that are all alike are drift if they are unlike the reference, and otherwise one burst', async () => {
  const repeat = (features: Float32Array) =>
    Array.from({ length: 60 }, () =>
      observe(
        0,
        features.map((value) => value + 0.1 * normal()),
      ),
    );
  expect((await check(repeat(drawFeatures(0, 6)))).found).toBe(true);
  expect(await check(repeat(drawFeatures(0)))).toBeUndefined();
});

test('too few images, or too few subjects, give no result', async () => {
  expect(await check(drawBatch(KNOWN, 29))).toBeUndefined();
  expect(await check(drawBatch(KNOWN).map((each, at) => ({ ...each, group: `patient ${at % 20}` })))).toBeUndefined();
});

test("a stream's checks share one rate of false alarms, and a late one still finds drift", async () => {
  expect(Array.from({ length: 10_000 }, (_, at) => riskOfCheck(at + 1)).reduce((a, b) => a + b)).toBeLessThan(0.05);
  const stream = new DriftStream(await drawReference(), 3);
  const checks = [];
  for (const observation of drawBatch(KNOWN, 30 * WINDOW)) checks.push(await stream.add(observation));
  for (let at = 0; at < WINDOW; at++) checks.push(await stream.add(observe(at % 3, drawFeatures(at % 3, 1))));
  expect(checks.filter(Boolean).map(({ found }) => found)).toEqual([...Array(30).fill(false), true]);
});

test('a model keeps its training and test images as a reference, if they are enough', async () => {
  const referenceOf = async (count: number) => {
    const { out } = await train({
      data: await digitFolder([...'abc'], count),
      ...cellNetwork(),
      autoGroup: false,
      out: scratchFolder(),
    });
    return (await loadModel(out)).reference;
  };
  expect((await referenceOf(20)).classes.length).toBeGreaterThan(40);
  expect(await referenceOf(9)).toBeUndefined();
});
