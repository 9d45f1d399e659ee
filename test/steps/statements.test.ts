import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { evaluate, train } from '../../layers/index.js';
import { randomNormal } from '../../layers/random.js';
import { withAdvice } from '../../layers/reports/learning-advice.js';
import { graft, readCsv, readJsonFile } from '../support/cli.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const run = (data: string, options = {}) => train({ data, out: scratchFolder(), ...options });
const tableOf = (rows: unknown[][]) => join(scratchFolder({ 't.csv': rows.join('\n') }), 't.csv');
const range = (length: number) => [...Array(length).keys()];
const names = (count: number) => range(count).map((at) => `f${at}`);
const ofKind = ({ findings }, wanted: string) => findings.filter(({ kind }) => kind === wanted);

describe('with five rows of each patient, arbitrary labels and a split by patient', () => {
  const normal = randomNormal(1);
  const rows = range(60).flatMap((patient) => {
    const own = range(40).map(normal);
    const cells = ['ab'[patient % 2], patient < 48 ? 'train' : 'test', patient];
    return range(5).map(() => [...cells, ...own.map((value) => value + 0.1 * normal())]);
  });
  const withIds = tableOf([['label', 'split', 'patient_id', ...names(40)], ...rows]);

  test('the folds keep each patient whole, as --group-column would', async () => {
    const [found, told] = [await run(withIds), await run(withIds, { groupColumn: 'patient_id' })];
    expect([found.training, found.confidence, found.intervals]).toEqual([
      told.training,
      told.confidence,
      told.intervals,
    ]);
    expect(found.training.crossValidation?.trials[0].accuracy).toBeLessThan(0.7);
    expect(ofKind(found, 'grouped')[0].message).toContain('--group-column patient_id');
  });

  test('with no id, the run warns and takes its confidence table from the test set', async () => {
    const evaluation = await run(
      tableOf([['label', 'split', ...names(40)], ...rows.map((row) => row.toSpliced(2, 1))]),
    );
    expect(ofKind(evaluation, 'folds-disagree')[0].message).toMatch(/scores 100.0%, far above .*--group-column/);
    expect([evaluation.confidenceFrom, evaluation.confidence[0].accuracy]).toEqual([
      'test',
      evaluation.metrics.accuracy,
    ]);
    expect(evaluation.learningCurve?.advice).toContain('cannot say');
  });
});

test("a run's examples.csv gives its groups back, and its folders are no leak", async () => {
  const files = await digitFiles(['a', 'b'], 20);
  const lines = Object.keys(files).map((path, at) => `${path},${path[0]},p${at >> 2}`);
  const data = scratchFolder({ ...files, 'labels.csv': ['path,label,owner', ...lines].join('\n') });
  const first = await run(data, { groupColumn: 'owner', size: 32 });
  const again = await run(join(first.out, 'examples.csv'), { size: 32 });
  expect([again.training.objectiveHistory, again.intervals]).toEqual([
    first.training.objectiveHistory,
    first.intervals,
  ]);
  expect(readCsv(join(again.out, 'examples.csv'))).toEqual(readCsv(join(first.out, 'examples.csv')));
  expect(ofKind(again, 'leakage').map(({ cause }) => cause)).not.toContain('ids');
});

test.each([
  ['numbered parts', (at: number) => `skin_images_part_${at % 5}`, false],
  ['two cameras', (at: number) => ['nikon', 'canon'][at % 2], false],
  [
    'class folders, of which some labels were corrected',
    (at: number) => `set/${'abcd'[at % 7 === 0 ? 0 : Math.floor(at / 10)]}`,
    false,
  ],
  ['three videos', (at: number) => `video${at % 3}`, true],
  ['five names', (at: number) => ['ann', 'bo', 'cy', 'di', 'ed'][at % 5], true],
])('whether subfolders that are %s may be subjects', async (_, folderOf, areSubjects) => {
  const images = Object.entries(await digitFiles([...'abcd'], 10));
  const root = scratchFolder(Object.fromEntries(images.map(([, bytes], at) => [`${folderOf(at)}/${at}.png`, bytes])));
  const rows = images.map(([path], at) => [join(root, `${folderOf(at)}/${at}.png`), path[0]]);
  const groupings = ofKind(await run(tableOf([['path', 'label'], ...rows]), { size: 32 }), 'grouped');
  expect(groupings.some(({ cause }) => cause === 'ids')).toBe(areSubjects);
});

describe('the learning curve', () => {
  test.each([false, true])(
    'is level on easy classes with balanced weights (several labels: %s)',
    async (multiLabel) => {
      const data = scratchFolder({ ...(await digitFiles(['a', 'b'], 7)), ...(await digitFiles(['a'], 50)) });
      const { learningCurve } = await run(data, { classWeight: 'balanced', multiLabel });
      expect(learningCurve.points.length).toBeGreaterThan(1);
      for (const { accuracy } of learningCurve.points) expect(accuracy).toBeGreaterThan(0.9);
    },
  );

  const points = [0.8, 0.88, 0.9].map((accuracy, at) => ({ rows: 100 * 2 ** at, accuracy }));
  const flat = points.map(({ rows }) => ({ rows, accuracy: 0.9 }));
  test.each([
    ['would probably help: the last doubling raised accuracy by 2.0', points, [0.005, 0.035], [0.05, 0.15], []],
    ['the last two doublings raised accuracy by 10.0', points, [-0.02, 0.06], [0.05, 0.15], []],
    ['does not show whether', points, [-0.1, 0.14], [-0.05, 0.25], []],
    ['would probably add little', flat, [-0.005, 0.005], [-0.005, 0.005], []],
    ['does not show whether', flat, [-0.005, 0.005], [-0.005, 0.005], ['small-class']],
    ['cannot say', flat, [-0.005, 0.005], [-0.005, 0.005], ['leakage']],
  ])('says "%s"', (words, points, gainFromHalf, gainFromQuarter, kinds) => {
    const findings = kinds.map((kind) => ({ kind }));
    expect(withAdvice({ points, gainFromHalf, gainFromQuarter }, findings, 'image').advice).toContain(words);
  });

  test('promises no gain on noise', async () => {
    const advice = [];
    for (const seed of range(20)) {
      const normal = randomNormal(seed);
      const rows = range(100).map((at) => [at % 2, ...range(10).map(normal)]);
      advice.push((await run(tableOf([['label', ...names(10)], ...rows]))).learningCurve?.advice);
    }
    expect(advice.filter((line) => line.includes('would probably')).length).toBeLessThanOrEqual(2);
  });
});

test('people see the area under PR of the rare class, and the JSON field keeps its class', async () => {
  const normal = randomNormal(2);
  const data = tableOf([['label', 'x'], ...range(400).map((at) => [at < 20 ? 'defect' : 'good', normal()])]);
  const out = scratchFolder();
  const { stdout } = await graft(['train', data, '--out', out]);
  const { metrics, positiveLabel, perClass } = readJsonFile(join(out, 'evaluation.json'));
  expect([positiveLabel, perClass[1].areaUnderPR]).toEqual(['good', metrics.areaUnderPR]);
  expect([metrics.areaUnderPR > 0.9, perClass[0].areaUnderPR < 0.3]).toEqual([true, true]);
  expect(stdout).toMatch(new RegExp(`Area under PR for "defect" +${perClass[0].areaUnderPR.toFixed(3)}`));
});

describe('beside features that are noise', () => {
  const withColumns = (columns: string[], cellsOf: (label: number, at: number) => number[]) => {
    const normal = randomNormal(3);
    const rows = range(150).map((at) => ['abc'[at % 3], ...cellsOf(at % 3, at), ...range(5).map(normal)]);
    return tableOf([['label', ...columns, ...names(5)], ...rows]);
  };

  test.each([
    [['class_id'], (label) => [label], 'unused'],
    [['y'], (label) => [10 - label], 'label-copy'],
    [['is_a', 'is_b'], (label) => [Number(label === 0), Number(label === 1)], 'label-copy'],
  ])('%s is named, and left out', async (columns, cellsOf, kind) => {
    const evaluation = await run(withColumns(columns, cellsOf));
    expect(ofKind(evaluation, kind)[0].message).toContain(`"${columns[0]}"`);
    expect(readJsonFile(join(evaluation.out, 'model.json')).columns).toEqual(names(5));
    expect(evaluation.metrics.accuracy).toBeLessThan(0.6);
  });

  test('a trait of one class and a count of patients stay', async () => {
    const { out } = await run(withColumns(['feathers', 'patients'], (label, at) => [Number(label === 0), at % 7]));
    expect(readJsonFile(join(out, 'model.json')).columns).toEqual(['feathers', 'patients', ...names(5)]);
  });
});

describe('labels that are numbers', () => {
  const withLabels = (count: number, labelOf: (at: number) => number) =>
    tableOf([['label', 'x'], ...range(count).map((at) => [labelOf(at), Math.sin(at)])]);

  test('are refused as measurements when hardly any repeat', async () => {
    await expect(run(withLabels(60, (at) => 18 + at * 0.7))).rejects.toThrow(/measurements.*Graft classifies/);
  });

  test('are warned of as measurements when they repeat, with no advice to add more of each', async () => {
    const evaluation = await run(withLabels(300, (at) => 18 + (at % 50)));
    expect([ofKind(evaluation, 'measurements').length, ofKind(evaluation, 'small-class')]).toEqual([1, []]);
  });

  test.each([
    ['numbered classes', (at) => at % 40],
    ['grades in halves', (at) => 1 + (at % 9) / 2],
  ])('are classes when they are %s', async (_, labelOf) => {
    expect(ofKind(await run(withLabels(300, labelOf)), 'measurements')).toEqual([]);
  });
});

test('evaluate knows resized and re-saved training images, and takes no new image for one', async () => {
  const saved = async (first: number, side: number, quality: number) => {
    const files = {};
    for (const value of [1, 7])
      for (const sample of range(25))
        files[`${value}/${sample}.jpg`] = await digit(value, first + sample)
          .resize(side)
          .jpeg({ quality })
          .toBuffer();
    return scratchFolder(files);
  };
  const { out: model } = await run(await saved(0, 140, 95), { size: 64 });
  const leaksOn = async (data: string) => ofKind(await evaluate({ model, data, out: scratchFolder() }), 'leakage');
  const [{ origins, message }] = await leaksOn(await saved(0, 100, 70));
  const trained = readCsv(join(model, 'examples.csv')).filter(({ split }) => split === 'train');
  const pathsOf = (paths: string[]) => paths.map((path) => path.split('/').slice(-2).join('/')).sort();
  expect(pathsOf(origins)).toEqual(pathsOf(trained.map(({ origin }) => origin)));
  expect(message).toContain('40 of these 50 images (all as resized or re-saved copies)');
  expect(await leaksOn(await saved(25, 140, 95))).toEqual([]);
});

describe('the objective', async () => {
  const data = await digitFolder([...'abc'], 12);
  const fit = async (options: object) => {
    const notes = [];
    const { training, networks } = await run(data, {
      size: 32,
      ...options,
      onEvent: ({ message }) => notes.push(message),
    });
    return { fitted: [training.objectiveHistory, networks], isSaid: notes.join().includes('--objective graft') };
  };

  test("is Spark's with --reg-param, which the run says", async () => {
    const implied = await fit({ regParam: 0.1 });
    expect(implied.isSaid).toBe(true);
    expect(await fit({ regParam: 0.1, objective: 'spark' })).toEqual({ ...implied, isSaid: false });
  });

  test.each([{}, { size: [32, 48] }])('stays the same when an option is given its default, with %j', async (others) => {
    expect(await fit({ ...others, maxIter: 100, tol: 2e-4, elasticNetParam: 0 })).toEqual(await fit(others));
  });

  test("stays Graft's when the optimiser is limited", async () => {
    const { training } = await run(data, { size: 32, maxIter: 2, tol: 0 });
    expect([training.labelSmoothing, training.objectiveHistory.length]).toEqual([0.2, 3]);
  });

  test("Graft's takes a strength, and no L1 term", async () => {
    const { training } = await run(data, { size: 32, objective: 'graft', regParam: 0.77 });
    expect(training).toMatchObject({ regParam: 0.77, labelSmoothing: 0.2 });
    await expect(fit({ objective: 'graft', elasticNetParam: 0.5 })).rejects.toThrow('only an L2 penalty');
  });
});
