import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { type Evaluation, predict, train } from '../../layers/index.js';
import { openPage } from '../support/browser.js';
import { collect, readCsv } from '../support/cli.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const copyOf = (value: number, sample: number) =>
  digit(value, sample).resize(84, 84, { kernel: 'nearest' }).jpeg({ quality: 80 }).toBuffer();
const namesOf = ({ findings }: Evaluation, kind: string) =>
  findings.filter((each) => each.kind === kind).map(({ origins }) => origins.map((origin) => basename(origin)).sort());

describe('on data with planted faults', async () => {
  const out = scratchFolder();
  const faults = {
    'zero/wrong.png': await digit(1, 45).png().toBuffer(),
    'zero/copy.jpg': await copyOf(0, 3),
    'two/conflict.jpg': await copyOf(1, 4),
  };
  const test_ = scratchFolder({
    ...(await digitFiles(['zero', 'one', 'two'], 8, 35)),
    'two/leak.jpg': await copyOf(2, 5),
  });
  const evaluation = await train({
    data: await digitFolder(['zero', 'one', 'two'], 30, faults),
    test: test_,
    out,
    size: 128,
  });

  test('finds the wrong label, and suggests the right one', () => {
    const suspects = evaluation.findings.filter(({ kind }) => kind === 'suspect-label');
    expect(suspects.find(({ origins }) => origins[0].endsWith('wrong.png'))).toMatchObject({
      label: 'zero',
      suggested: 'one',
    });
    expect(suspects.length).toBeLessThanOrEqual(4);
  });

  test('finds each kind of copy, and no others', () => {
    expect(['duplicate', 'conflicting-duplicate', 'leakage'].map((kind) => namesOf(evaluation, kind))).toEqual([
      [['3.png', 'copy.jpg']],
      [['4.png', 'conflict.jpg']],
      [['5.png', 'leak.jpg']],
    ]);
  });

  test('pictures them in the report, with the learning curve and the confidence table', {
    tags: 'browser',
  }, async () => {
    const { page, incidents } = await openPage(join(out, 'report.html'));
    const counts = await Promise.all(
      ['#leakage img', '#duplicate img', '#conflicting-duplicate img', '#learning-curve circle'].map((selector) =>
        page.locator(selector).count(),
      ),
    );
    expect([incidents, counts]).toEqual([[], [2, 2, 2, 3]]);
    expect(await page.locator('#suspect-label').textContent()).toContain('Labelled "zero", but looks like "one"');
    expect(await page.locator('#confidence tbody tr').count()).toBe(evaluation.confidence.length);
    expect(await page.locator('#learning-curve .lead').textContent()).toBe(evaluation.learningCurve?.advice);
  });
});

test('the model ignores the test set, and the confidence table holds on images that did not make it', async () => {
  const labels = ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9'];
  const [data, out] = [await digitFolder(labels, 25), scratchFolder()];
  const testedOn = async (count: number, first: number) =>
    train({ data, test: scratchFolder(await digitFiles(labels, count, first)), out, size: 64 });
  const { training } = await testedOn(1, 26);
  const { confidence: table, confidenceFrom, ...again } = await testedOn(10, 25);
  expect([again.training, confidenceFrom]).toEqual([training, 'test']);

  const { threshold, coverage, accuracy = 0 } = table.find((level) => level.threshold === 0.9) ?? table[0];
  const fresh = scratchFolder(await digitFiles(labels, 15, 35));
  const rows = await collect(predict({ model: out, data: fresh, minConfidence: threshold }));
  const sure = rows.filter(({ prediction }) => prediction !== null);
  const right = sure.filter(({ origin, prediction }) => basename(dirname(origin)) === prediction);
  expect(coverage).toBeLessThan(0.9);
  expect(Math.abs(sure.length / rows.length - coverage)).toBeLessThan(0.12);
  expect(Math.abs(right.length / sure.length - accuracy)).toBeLessThan(0.04);
});

test('a split that Graft makes never parts near copies', async () => {
  const copies: Record<string, Uint8Array> = {};
  for (let sample = 0; sample < 10; sample++)
    for (const [value, label] of ['a', 'b'].entries()) copies[`${label}/${sample}.jpg`] = await copyOf(value, sample);
  const [data, out] = [await digitFolder(['a', 'b'], 10, copies), scratchFolder()];
  const evaluation = await train({ data, out, size: 128, testFraction: 0.4 });
  const tested = readCsv(join(out, 'predictions.csv')).map(({ origin }) => origin.replace(/\.\w+$/, ''));
  expect([namesOf(evaluation, 'duplicate').length, tested.length, new Set(tested).size]).toEqual([20, 16, 8]);
});

test('classes that cannot be told apart are named', async () => {
  const rows = Array.from({ length: 300 }, (_, at) => `${'abc'[at % 3]},${(at % 3 === 2 ? 9 : 0) + Math.sin(at * at)}`);
  const { findings } = await train({
    data: join(scratchFolder({ 't.csv': ['label,x', ...rows].join('\n') }), 't.csv'),
    out: scratchFolder(),
  });
  expect(findings.filter(({ kind }) => kind === 'confused-classes')).toMatchObject([{ classes: ['a', 'b'] }]);
});
