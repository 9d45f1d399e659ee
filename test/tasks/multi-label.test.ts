import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseRequest } from '../../layers/contracts/requests.js';
import { labelSet } from '../../layers/datasets/label-sets.js';
import { evaluate, featurize, predict, sql, train } from '../../layers/index.js';
import { splitByLabels } from '../../layers/tasks/multi-label/split.js';
import { chooseThresholds } from '../../layers/tasks/multi-label/thresholds.js';
import { openPage } from '../support/browser.js';
import { collect, graft, readCsv, readJsonFile } from '../support/cli.js';
import { digitFiles, digitFolder, PAIR_LABELS, pairFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const files = await pairFiles(160);
const [folder, model] = [scratchFolder(files), scratchFolder()];
const data = join(folder, 'labels.csv');
const evaluation = await train({ data, out: model, size: 96 });
const rows = await collect(predict({ model, data }));

test('learns each label, and gives every label that passes its threshold', () => {
  expect([evaluation.task, evaluation.labels]).toEqual(['multi-label', PAIR_LABELS]);
  expect(evaluation.metrics.meanAveragePrecision).toBeGreaterThan(0.9);
  const passed = ({ probability }) =>
    evaluation.perClass.filter(({ label, threshold }) => probability[label] >= threshold).map(({ label }) => label);
  expect(rows.map(({ predictions }) => predictions)).toEqual(rows.map(passed));
  expect(rows.map(({ predictions }) => predictions.length)).toEqual(expect.arrayContaining([0, 1, 2]));
});

test('evaluate on the test images gives the scores of the run', async () => {
  const tested = readCsv(join(model, 'predictions.csv'));
  const lines = tested.map(({ origin, labels }) => JSON.stringify({ path: origin, labels: JSON.parse(labels) }));
  const manifest = join(scratchFolder({ 'test.jsonl': lines.join('\n') }), 'test.jsonl');
  const { metrics } = await evaluate({ model, data: manifest, out: scratchFolder() });
  expect(metrics).toEqual(
    Object.fromEntries(Object.entries(evaluation.metrics).map(([name, value]) => [name, expect.closeTo(value, 9)])),
  );
});

test('a model of one class for each image is not scored on several', async () => {
  const single = scratchFolder();
  await train({ data: await digitFolder(['two', 'zero'], 4), out: single, size: 32 });
  await expect(evaluate({ model: single, data, out: scratchFolder() })).rejects.toThrow(
    'the model gives each image one',
  );
});

test('SQL, Parquet and the terminal give the same lists', async () => {
  const out = join(scratchFolder(), 'rows.parquet');
  await predict({ model, data, out });
  const query = `select predictions as stored, pair(origin) as asked from '${out}'`;
  expect(await collect(sql({ query, models: { pair: model } }))).toEqual(
    rows.map(({ predictions }) => ({ stored: predictions, asked: predictions })),
  );
  const { origin, predictions } = rows.find((row) => row.predictions.length === 2);
  expect((await graft(['predict', model, origin])).stdout).toContain(predictions.join(', '));
});

test("the test rows' labels change nothing in the model, thresholds included", async () => {
  const modelWith = async (labels: string[]) => {
    const [out, test] = [scratchFolder(), scratchFolder(await digitFiles(labels, 3, 40))];
    await train({ data, test, out, size: 96 });
    const model = JSON.parse(readFileSync(join(out, 'model.json'), 'utf8'));
    // The fingerprints of the test set are there for the next version, and no prediction depends on them.
    return { ...model, testedOn: undefined, testedLabels: undefined, reference: undefined };
  };
  expect(await modelWith(['zero', 'two'])).toEqual(await modelWith(['two', 'zero']));
});

test("with Spark's options, each label's objective is that of its own binomial regression", async () => {
  const table = join(scratchFolder(), 'features.jsonl');
  await featurize({ data, size: 32, out: table });
  const lines = readFileSync(table, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const objectiveOn = async (cellsOf: (labels: string[]) => object, options: object) => {
    const text = lines.map(({ labels, features }) =>
      JSON.stringify({ ...cellsOf(labels), features: features.slice(0, 40) }),
    );
    const path = join(scratchFolder({ 't.jsonl': text.join('\n') }), 't.jsonl');
    return (
      await train({ data: path, test: path, out: scratchFolder(), regParam: 0.05, maxIter: 500, tol: 1e-9, ...options })
    ).training;
  };
  for (const options of [{}, { elasticNetParam: 0.5, classWeight: 'balanced' }]) {
    const alone = [];
    for (const name of PAIR_LABELS)
      alone.push(await objectiveOn((labels) => ({ label: String(labels.includes(name)) }), options));
    const { objectives } = await objectiveOn((labels) => ({ labels }), options);
    expect(objectives).toEqual(alone.map(({ objective }) => expect.closeTo(objective, 5)));
  }
});

test('the audit finds a label that was left off and one that was put on', async () => {
  const trained = rows.filter(({ origin }) => !readFileSync(join(model, 'predictions.csv'), 'utf8').includes(origin));
  const byTwo = trained.toSorted((a, b) => a.probability.two - b.probability.two);
  const [without, withIt] = [byTwo[0].origin, byTwo.at(-1).origin];
  const lines = readCsv(data).map(({ file, two, ...others }) => {
    const isFlipped = [without, withIt].includes(join(folder, file));
    return [join(folder, file), isFlipped ? 1 - Number(two) : two, others.zero].join();
  });
  const flipped = join(scratchFolder({ 'l.csv': ['file,two,zero', ...lines].join('\n') }), 'l.csv');
  const { findings } = await train({
    data: flipped,
    test: scratchFolder(await digitFiles(['zero'], 2, 45)),
    out: scratchFolder(),
    size: 96,
  });
  expect(findings).toContainEqual(
    expect.objectContaining({ kind: 'missing-label', origins: [withIt], suggested: 'two' }),
  );
  expect(findings).toContainEqual(expect.objectContaining({ kind: 'suspect-label', origins: [without], label: 'two' }));
});

test('an image in two class folders is one example with both labels', async () => {
  const digits = await digitFiles(['a', 'b'], 6);
  const [both, out] = [scratchFolder({ ...digits, 'b/again.png': digits['a/0.png'] }), scratchFolder()];
  const { counts } = await train({ data: both, multiLabel: true, out, size: 32 });
  expect(counts.train + counts.test).toBe(12);
  expect((await graft(['train', both, '--size', '32'])).stderr).toContain('--multi-label');
});

test('--tune ranks its candidates on several labels', async () => {
  const [few, out] = [scratchFolder(await pairFiles(32)), scratchFolder()];
  const { leaderboard } = await train({ data: join(few, 'labels.csv'), tune: true, size: 48, metric: 'macroF1', out });
  expect(leaderboard.candidates.map(({ score }) => score > 0 && score <= 1)).toEqual([true, true]);
  expect(readJsonFile(join(out, 'model.json')).head.thresholds).toHaveLength(3);
});

test.each([1, 2, 3])('with seed %i, a rare label is on both sides and in several folds', (seed) => {
  const labelsAt = (at: number) =>
    [at % 2 === 0 && 'common', at < 2 && 'pair', at > 193 && 'six', at === 50 && 'lone'].filter(Boolean);
  const examples = Array.from({ length: 200 }, (_, at) => ({
    origin: `${at}`,
    original: `${at}`,
    group: `${at}`,
    ...labelSet(labelsAt(at)),
  }));
  const { train, test } = splitByLabels(examples, parseRequest('train', { data: 'x', seed }), { noun: 'image' });
  const count = (some, label: string) => some.filter(({ labels }) => labels.includes(label)).length;
  expect(['pair', 'lone'].map((label) => [count(train.rows, label), count(test, label)])).toEqual([
    [1, 1],
    [1, 0],
  ]);
  expect([count(test, 'six') > 0, Math.abs(count(test, 'common') - 20) <= 1, Math.abs(test.length - 40) <= 2]).toEqual([
    true,
    true,
    true,
  ]);
  expect(Math.max(...train.ranges.map((range) => count(train.rows.slice(...range), 'six')))).toBe(1);
});

test('a threshold goes where the folds part a label best, and stays at a half for a label with few rows', () => {
  const labels = Int32Array.from({ length: 40 }, (_, row) => (row < 2 ? 2 : Number(row < 10)));
  const values = Float32Array.from([...labels].flatMap((set) => [set > 0 ? 0.3 : 0.03, set === 2 ? 0.3 : 0.03]));
  const sets = { rows: 3, columns: 2, values: Float32Array.of(0, 0, 1, 0, 1, 1) };
  const [usual, rare] = chooseThresholds({ labels, sets, classes: 2, probabilities: { rows: 40, columns: 2, values } });
  expect([usual > 0.03 && usual < 0.3, rare]).toEqual([true, 0.5]);
});

test("the report has each label's curve and threshold, and markup stays text", { tags: 'browser' }, async () => {
  const { page, incidents } = await openPage(join(model, 'report.html'));
  expect(await page.locator('#classes tbody tr').first().locator('td').allTextContents()).toEqual(
    expect.arrayContaining([PAIR_LABELS[0], String(evaluation.perClass[0].threshold)]),
  );
  expect(await page.locator('#precision-recall').textContent()).toContain('two (');
  expect([incidents, await page.locator('#confusion').count()]).toEqual([[], 0]);
});
