import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseRequest } from '../../layers/contracts/requests.js';
import { openCache } from '../../layers/features/open-cache.js';
import { type Evaluation, evaluate, predict, train } from '../../layers/index.js';
import { planAndFeaturize } from '../../layers/local/plan-locally.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { discover } from '../../layers/planning/discover.js';
import { fitAndScore } from '../../layers/steps/fit-and-score.js';
import { report } from '../../layers/steps/report.js';
import { openStore } from '../../layers/storage/locations.js';
import { WeightStore } from '../../layers/weights/weight-store.js';
import { openPage } from '../support/browser.js';
import { collect, graft, readCsv, readJsonFile } from '../support/cli.js';
import { digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const LABELS = ['a', 'b', 'c', 'd'];
const data = await digitFolder(LABELS, 15);
const rankingOf = ({ leaderboard }: Evaluation) =>
  leaderboard?.candidates.map(({ fitSeconds, imagesPerSecond, ...standing }) => standing);

test('comma lists make a grid, and the best by the metric is refitted', { tags: 'browser' }, async () => {
  const out = scratchFolder();
  const { stdout } = await graft([
    'train',
    data,
    '--size',
    '32,96',
    '--reg-param',
    '0.01,50',
    '--elastic-net-param',
    '0,1',
    '--folds',
    '3',
    // The ones look alike. Grouped, they would unbalance the folds, and a guess would not score exactly a quarter.
    '--no-auto-group',
    '--metric',
    'accuracy',
    '--out',
    out,
  ]);
  const { leaderboard, training, networks }: Evaluation = readJsonFile(join(out, 'evaluation.json'));
  const candidates = leaderboard?.candidates ?? [];
  expect(
    new Set(candidates.map((each) => [each.networks?.[0].size, each.regParam, each.elasticNetParam].join())).size,
  ).toBe(8);
  expect(candidates.map(({ score }) => score)).toEqual(candidates.map(({ score }) => score).sort((a, b) => b - a));
  expect(candidates[0]).toMatchObject({
    networks,
    regParam: training.regParam,
    folds: 3,
    dropped: false,
    spread: expect.any(Number),
    imagesPerSecond: expect.any(Number),
  });
  expect(candidates[7]).toMatchObject({ regParam: 50, elasticNetParam: 1, score: 0.25 });
  expect(stdout).toMatch(/Backbone +Input +regParam/);
  const { page, incidents } = await openPage(join(out, 'report.html'));
  expect([incidents, await page.locator('#leaderboard tbody tr').count()]).toEqual([[], 8]);
});

test("the test rows' labels cannot change the winner, or anything else about the model", async () => {
  const runWith = async (labels: string[]) => {
    const out = scratchFolder();
    const evaluation = await train({
      data,
      test: scratchFolder(await digitFiles(labels, 5, 30)),
      tune: true,
      size: [48, 64, 80],
      out,
    });
    // Those two record the test set, and no prediction depends on them.
    const { testedLabels, reference, ...model } = readJsonFile(join(out, 'model.json'));
    return { evaluation, model };
  };
  const [right, wrong] = [await runWith(LABELS), await runWith(['b', 'c', 'd', 'a'])];
  expect(right.evaluation.metrics.accuracy - wrong.evaluation.metrics.accuracy).toBeGreaterThan(0.5);
  expect(rankingOf(right.evaluation)?.map(({ dropped }) => dropped)).toEqual([false, false, false, true]);
  expect([rankingOf(wrong.evaluation), wrong.model]).toEqual([rankingOf(right.evaluation), right.model]);
});

test('a model with several views predicts and evaluates as it was tested', async () => {
  const [model, test] = [scratchFolder(), scratchFolder(await digitFiles(LABELS, 3, 30))];
  // The steps are given one candidate with views, so that it does not have to win the model selection.
  const cache = openCache();
  const run = {
    id: 'views',
    work: openStore(scratchFolder()),
    out: openStore(model),
    cache,
    weightStore: new WeightStore(cache),
    notify() {},
  };
  const request = parseRequest('train', { data, test });
  const views = [{ size: 64 }, { size: 48, keep: 0.7, mirror: true }];
  const networks = [[{ ...(await chooseSpec({ size: 64 }))[0], views }]];
  await planAndFeaturize(run, request, { networks }, await discover(request));
  await fitAndScore(run);
  await report(run);
  const trained: Evaluation = readJsonFile(join(model, 'evaluation.json'));
  expect(trained.networks?.[0].views).toEqual(views);
  const rows = await collect(predict({ model, data: test }));
  expect(rows.map(({ probability }) => probability?.a)).toEqual(
    readCsv(join(model, 'predictions.csv')).map(({ probability_a }) => Number(probability_a)),
  );
  expect((await evaluate({ model, data: test, out: scratchFolder() })).metrics.logLoss).toBeCloseTo(
    trained.metrics.logLoss,
    12,
  );
});

test('balanced weights find a rare class that plain ones give up on', async () => {
  const rows = Array.from({ length: 400 }, (_, at) =>
    at % 20 === 0 ? `rare,${0.5 + at / 800}` : `common,${at / 500}`,
  );
  const table = join(scratchFolder({ 't.csv': ['label,x', ...rows].join('\n') }), 't.csv');
  const recallOf = async (options: object) =>
    (await train({ data: table, out: scratchFolder(), regParam: 0.1, ...options })).perClass[1].recall;
  expect(await recallOf({})).toBe(0);
  expect(await recallOf({ classWeight: 'balanced' })).toBeGreaterThanOrEqual(0.5);
});

test('a bad value in a list, and too long a grid, are refused', async () => {
  await expect(train({ data, out: scratchFolder(), regParam: [0.1, -1] })).rejects.toThrow(
    'is [0.1,-1]. It must be a number, 0 or more',
  );
  await expect(train({ data, out: scratchFolder(), maxIter: [...Array(201).keys()] })).rejects.toThrow(
    '201 candidates, over the limit of 200',
  );
});
