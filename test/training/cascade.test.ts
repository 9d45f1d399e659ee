/** @module-tag slow */

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { mean } from '../../layers/collections.js';
import {
  evaluate,
  explain,
  exportModel,
  featurize,
  loadModel,
  predict,
  serve,
  sql,
  train,
} from '../../layers/index.js';
import { SOFTMAX_LOSS } from '../../layers/learning/loss.js';
import { argmax } from '../../layers/learning/matrix.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { addFirstStage } from '../../layers/planning/recipes.js';
import { randomNormal } from '../../layers/random.js';
import { choosePassingOn } from '../../layers/training/pass-on.js';
import { cellNetwork } from '../support/cell-network.js';
import { collect, readCsv, readJsonFile } from '../support/cli.js';
import { digitFiles, digitFolder, pairFiles, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

describe('the threshold', () => {
  /** Two calibrated stages. The second sees what the first does, and `extra` evidence besides. */
  function draw(count: number, seed: number, weak: number, extra: number) {
    const normal = randomNormal(seed);
    const truth = Array.from({ length: count }, (_, row) => [row % 3]);
    const drawLogits = (signal: number) =>
      truth.map(([label]) => [0, 1, 2].map((at) => signal * (normal() + (at === label ? signal : 0))));
    const own = drawLogits(weak);
    const all = drawLogits(extra).map((logits, row) => logits.map((logit, at) => logit + own[row][at]));
    const [first, last] = [own, all].map((rows) =>
      rows.map((logits) =>
        logits.map((logit) => 1 / logits.reduce((total, other) => total + Math.exp(other - logit), 0)),
      ),
    );
    const toHeldOut = (rows: number[][]) => ({
      probabilities: { rows: count, columns: 3, values: Float32Array.from(rows.flat()) },
      loss: SOFTMAX_LOSS,
    });
    return { truth, first, last, choose: () => choosePassingOn(toHeldOut(first), toHeldOut(last), truth) };
  }

  test('loses about half a point on new images, and passes few on', () => {
    const { truth, first, last } = draw(20_000, 0, 2, 2.5);
    const isRight = (probability: number[], row: number) => Number(argmax(probability) === truth[row][0]);
    const choices = Array.from({ length: 20 }, (_, seed) => draw(480, seed + 1, 2, 2.5).choose());
    const losses = choices.flatMap(({ answersFrom }) =>
      first.map((own, row) => (Math.max(...own) >= answersFrom ? isRight(last[row], row) - isRight(own, row) : 0)),
    );
    const loss = losses.reduce((a, b) => a + b) / losses.length;
    expect(loss).toBeGreaterThan(0.003);
    expect(loss).toBeLessThan(0.007);
    expect(mean(choices.map(({ passedOn }) => passedOn))).toBeLessThan(0.55);
  });

  test('passes nearly all on if the first stage knows nothing', () => {
    expect(draw(480, 1, 0.1, 3).choose().passedOn).toBeGreaterThan(0.95);
  });
});

const LABELS = [...'abcdefgh'];
const NETWORKS = { backbone: 'efficientnet-lite0+efficientnet-lite2', size: 48, autoGroup: false };

describe('a cascade', async () => {
  const run = await train({
    data: await digitFolder(LABELS, 30),
    ...NETWORKS,
    cascade: true,
    minRecall: { a: 0.6 },
    out: scratchFolder(),
  });
  const model = run.out;
  const files = { ...(await digitFiles(LABELS, 5, 40)), 'a/scene.png': await scene(60, 60).png().toBuffer() };
  const data = scratchFolder(files);
  const rows = await collect(predict({ model, data }));

  test('answers when it is sure, and passes on the doubtful and the unfamiliar', () => {
    const { answersFrom } = readJsonFile(join(model, 'model.json')).cascade;
    const answered = rows.filter(({ stage }) => stage === 1);
    expect(answered.length).toBeGreaterThan(rows.length / 3);
    expect(
      answered.filter((row) => row.unfamiliar || Math.max(...Object.values(row.probability)) < answersFrom),
    ).toEqual([]);
    expect(rows.find(({ origin }) => origin.endsWith('scene.png'))).toMatchObject({ unfamiliar: true, stage: 2 });
    expect(run.cascade).toMatchObject({
      asked: true,
      helps: true,
      firstStage: ['efficientnet-lite0'],
      speedup: expect.any(Number),
    });
    expect(readFileSync(join(model, 'report.html'), 'utf8')).toContain('This model is a cascade');
  });

  test('gives an image the same row alone, from features, and from a server', async () => {
    const loaded = await loadModel(model);
    onTestFinished(loaded.close);
    for (const row of rows) expect(await loaded.predict(row.origin)).toEqual(row);
    const { out: table } = await featurize({ model, data, out: join(scratchFolder(), 'features.parquet') });
    expect(await collect(predict({ model, data: table }))).toEqual(rows);
    const server = await serve({ model, port: 0 });
    onTestFinished(server.close);
    for (const { origin, stage, probability } of rows) {
      const response = await fetch(`${server.url}/predict`, { method: 'POST', body: readFileSync(origin) });
      expect(await response.json()).toMatchObject([{ stage, probability }]);
    }
  });

  test('is what evaluate scores, SQL calls, explain explains and export writes', async () => {
    const predictions = rows.map(({ prediction }) => prediction);
    const { out } = await evaluate({ model, data, out: scratchFolder() });
    const scored = new Map(readCsv(join(out, 'predictions.csv')).map((row) => [row.origin, row.prediction]));
    expect(rows.map(({ origin }) => scored.get(origin))).toEqual(predictions);
    const asked = await collect(
      sql({ query: `select m_scores(origin) as p from images('${data}')`, models: { m: model } }),
    );
    expect(asked.map(({ p }) => p)).toEqual(rows.map(({ probability }) => Object.values(probability)));
    for (const stage of [1, 2]) {
      const { origin, prediction, rawPrediction } = rows.find((row) => row.stage === stage);
      const [explained] = await collect(explain({ model, data: origin }));
      expect(explained).toMatchObject({ stage, prediction });
      expect(explained.heatMaps[0].logit).toBeCloseTo(rawPrediction[LABELS.indexOf(prediction)], 3);
    }
    await expectSameExport(model, data);
  });
});

async function expectSameExport(model: string, data: string) {
  const { out } = await exportModel({ model, out: join(scratchFolder(), 'model.onnx') });
  const [rows, exported] = await Promise.all([model, out].map((each) => collect(predict({ model: each, data }))));
  expect(new Set(rows.map(({ stage }) => stage))).toEqual(new Set([1, 2]));
  expect(exported.map(({ probability }) => Object.values(probability))).toEqual(
    rows.map(({ probability }) => Object.values(probability).map((share) => expect.closeTo(share, 3))),
  );
}

test('with several labels, an image is passed on if any label is in doubt', async () => {
  const data = scratchFolder(await pairFiles(160));
  const { out: model } = await train({ data, ...NETWORKS, size: 64, cascade: true, out: scratchFolder() });
  const { answersFrom } = readJsonFile(join(model, 'model.json')).cascade;
  const answered = (await collect(predict({ model, data }))).filter(({ stage }) => stage === 1);
  const shares = answered.flatMap(({ probability }) => Object.values(probability));
  expect(shares.filter((share) => Math.max(share, 1 - share) < answersFrom)).toEqual([]);
  await expectSameExport(model, data);
});

test("a user's network gets a small one before it, and its own head stays as it would be", async () => {
  const options = { data: await digitFolder([...'abc'], 20), ...cellNetwork(), autoGroup: false };
  const modelWith = async (cascade: boolean) =>
    readJsonFile(join((await train({ ...options, cascade, out: scratchFolder() })).out, 'model.json'));
  const plain = await modelWith(false);
  const { networks, head } = await modelWith(true);
  expect(networks.map(({ backbone }) => backbone)).toEqual(['efficientnet-lite0', 'cells.onnx']);
  expect(head.coefficients.map((row) => row.slice(-7 * 7 * 3))).toEqual(plain.head.coefficients);
});

test('with no costly network, the model is plain and a warning says so', async () => {
  const data = await digitFolder([...'ab'], 10);
  const { out, findings } = await train({ data, preset: 'fast', size: 32, cascade: true, out: scratchFolder() });
  expect(readJsonFile(join(out, 'model.json')).cascade).toBeUndefined();
  expect(findings.map(({ message }) => message).join()).toContain('--cascade has no effect');
});

test('on a GPU, the small network that is added is in fp32', async () => {
  const [[small]] = await addFirstStage([await chooseSpec({ ...cellNetwork(), device: 'cuda' })], undefined, 'cuda');
  expect(small.precision).toBe('fp32');
});
