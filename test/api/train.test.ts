import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { type Evaluation, evaluate, featurize, InputError, predict, train } from '../../layers/index.js';
import manifest from '../../package.json' with { type: 'json' };
import { collect, readCsv, readJsonFile } from '../support/cli.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const LABELS = ['zero', 'one', 'two'];

describe('a run', () => {
  const out = scratchFolder();
  let data: string;
  let evaluation: Evaluation;

  beforeAll(async () => {
    const jpeg = await digit(0, 40).resize(200).jpeg().toBuffer();
    data = await digitFolder(LABELS, 19, {
      ...(await digitFiles(
        LABELS.map((label) => `${label}/deep/er`),
        1,
        19,
      )),
      ...(await digitFiles(['.hidden', 'one/.thumbnails'], 2, 30)),
      'zero/.DS_Store': 'x',
      'zero/cut.jpg': jpeg.subarray(0, jpeg.length / 2),
      'one/empty.png': '',
    });
    // Some of the ones look alike, and grouping them would move the split from a fifth of each class.
    evaluation = await train({ data, out, autoGroup: false });
  });

  test('learns the top folders as classes', () => {
    expect(evaluation).toMatchObject({
      formatVersion: 1,
      labels: ['one', 'two', 'zero'],
      counts: { train: 48, test: 12, skipped: 2 },
    });
    expect(evaluation.metrics.accuracy).toBeGreaterThan(0.9);
    expect(evaluation.training.crossValidation?.trials.map((trial) => trial.regParam)).toContain(
      evaluation.training.regParam,
    );
  });

  test('names the release in the evaluation and the report, but not in the model, whose digest is its version', () => {
    const read = (name: string) => readFileSync(join(out, name), 'utf8');
    expect(JSON.parse(read('evaluation.json')).graftVersion).toBe(manifest.version);
    expect(read('report.html')).toContain(`Graft ${manifest.version} report`);
    expect(read('model.json')).not.toContain(`"${manifest.version}"`);
  });

  test('writes its six files, and keeps them as its first version', () => {
    expect(readdirSync(out).sort()).toEqual([
      'evaluation.json',
      'examples.csv',
      'history',
      'model.json',
      'predictions.csv',
      'report.html',
      'skipped.csv',
      'versions',
    ]);
    expect(readJsonFile(join(out, 'evaluation.json'))).toEqual(evaluation);
    expect(readCsv(join(out, 'skipped.csv'))).toEqual([
      { origin: join(data, 'one/empty.png'), reason: 'the file is empty' },
      { origin: join(data, 'zero/cut.jpg'), reason: expect.stringMatching(/premature end/i) },
    ]);
  });

  test('lists each image that it used, with its label and its side', () => {
    const examples = readCsv(join(out, 'examples.csv'));
    expect([examples.length, examples.every(({ origin, label }) => origin.startsWith(join(data, label)))]).toEqual([
      60,
      true,
    ]);
    expect(examples.filter(({ split }) => split === 'test').map(({ origin }) => origin)).toEqual(
      readCsv(join(out, 'predictions.csv')).map(({ origin }) => origin),
    );
  });

  test('predicts with the saved model exactly what it predicted on the test rows', async () => {
    const rows = new Map((await collect(predict({ model: out, data }))).map((row) => [row.origin, row]));
    expect(rows.size).toBe(62);
    expect(rows.get(join(data, 'one/empty.png'))?.error).toBe('the file is empty');
    const tested = readCsv(join(out, 'predictions.csv'));
    expect(tested).toHaveLength(12);
    for (const { origin, prediction, probability_two } of tested) {
      expect(rows.get(origin)).toMatchObject({ prediction, probability: { two: Number(probability_two) } });
    }
  });

  test('evaluates the saved model on new images of some of its classes', async () => {
    const fresh = scratchFolder(await digitFiles(['zero', 'one', 'stranger'], 5, 20));
    const result = await evaluate({ model: join(out, 'model.json'), data: fresh, out: scratchFolder() });
    expect(result.counts).toEqual({ train: 0, test: 15, skipped: 0 });
    expect(result.perClass.map(({ support }) => support)).toEqual([5, 0, 5, 5]);
    // Every stranger is an error.
    const correct = result.confusion[0][0] + result.confusion[2][2];
    expect(correct).toBeGreaterThanOrEqual(8);
    expect(result.metrics.accuracy).toBeCloseTo(correct / 15);
    expect(result.findings.map(({ message }) => message).join()).toMatch(
      /"stranger" is in the test set.*"two" is not in the test set/,
    );
  });

  test('on a table, gives the same head, uncalibrated, when the chosen regParam is given', async () => {
    const [table, first, again] = [join(scratchFolder(), 'f.parquet'), scratchFolder(), scratchFolder()];
    await featurize({ data, size: 64, out: table });
    const { training } = await train({ data: table, out: first });
    await train({ data: table, out: again, regParam: training.regParam });
    const [given, chosen] = [again, first].map((folder) => readJsonFile(join(folder, 'model.json')));
    expect(given.training.temperature).toBeUndefined();
    expect(given.head.intercepts.map((value) => value / chosen.training.temperature)).toEqual(chosen.head.intercepts);
  });

  test.each([
    ['cut short', (text: string) => text.slice(0, 500), 'is not JSON, or is cut short'],
    [
      'from a later version',
      (text: string) => text.replace('"formatVersion":4', '"formatVersion":99'),
      'Upgrade Graft',
    ],
    ['missing a class', (text: string) => text.replace('"one",', ''), 'its head does not fit its labels'],
  ])('refuses a model that is %s', async (_, damage, message) => {
    const model = scratchFolder({ 'model.json': damage(readFileSync(join(out, 'model.json'), 'utf8')) });
    await expect(collect(predict({ model, data }))).rejects.toThrow(message);
  });

  test('is not replaced by an evaluation', async () => {
    await expect(evaluate({ model: out, data, out })).rejects.toThrow('holds a training run');
  });
});

test('a separate test set is matched by class name, and two classes get the binomial metrics', async () => {
  const [data, test] = [await digitFolder(['b', 'c'], 8), scratchFolder(await digitFiles(['b', 'c', 'a'], 3, 20))];
  const { counts, confusion, metrics } = await train({ data, test, out: scratchFolder(), size: 96 });
  const [ofB, ofC, ofUnknown] = confusion;
  expect([counts.train, ofB, ofC]).toEqual([16, [3, 0, 0], [0, 3, 0]]);
  expect([ofUnknown[0] + ofUnknown[1], metrics.accuracy]).toEqual([3, expect.closeTo(6 / 9)]);
  expect(metrics).toMatchObject({ areaUnderROC: 1, areaUnderPR: 1 });
});

test('two images of each of two classes are enough', async () => {
  const { counts, training } = await train({ data: await digitFolder(['a', 'b'], 2), out: scratchFolder(), size: 64 });
  expect([counts.train, counts.test, training.crossValidation]).toEqual([2, 2, undefined]);
});

test('a class of one image among others is trained on, with a warning', async () => {
  const data = await digitFolder(['a', 'b'], 5, { 'lonely/1.png': await digit(7, 0).png().toBuffer() });
  const { labels, findings } = await train({ data, out: scratchFolder(), size: 64 });
  expect(labels).toContain('lonely');
  expect(findings).toContainEqual({
    kind: 'small-class',
    message: expect.stringContaining('"lonely" has only one image'),
    origins: [join(data, 'lonely/1.png')],
  });
});

test("writes neither among the images nor over another's files", async () => {
  const data = await digitFolder(['a', 'b'], 2);
  await expect(train({ data, out: join(data, 'run') })).rejects.toThrow('never writes among your images');
  await expect(train({ data, out: scratchFolder(), cacheDir: join(data, 'cache') })).rejects.toThrow(
    'never writes among your images',
  );
  const out = scratchFolder();
  writeFileSync(join(out, 'report.html'), 'mine');
  await expect(train({ data, out })).rejects.toBeInstanceOf(InputError);
  expect([readdirSync(data), readFileSync(join(out, 'report.html'), 'utf8')]).toEqual([['a', 'b'], 'mine']);
});
