import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { evaluate, train } from '../../layers/index.js';
import { graft, readCsv, readJsonFile } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const noise = (...key: unknown[]) => createHash('sha256').update(key.join()).digest().readUInt32BE() / 2 ** 32 - 0.5;
const range = (length: number) => [...Array(length).keys()];
const mean = (values: number[]) => values.reduce((a, b) => a + b) / values.length;

function tableOf(rows: Record<string, unknown>[]) {
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row))].map((cells) => cells.join());
  return join(scratchFolder({ 'table.csv': lines.join('\n') }), 'table.csv');
}

const featuresOf = (seed: number, row: number, width: number, signal = (_: number) => 0) =>
  Object.fromEntries(range(width).map((at) => [`v${at}`, noise(seed, row, at) + signal(at)]));

async function run(rows: Record<string, unknown>[], options = {}) {
  const out = scratchFolder();
  const evaluation = await train({ data: tableOf(rows), out, testFraction: 0, ...options });
  const lineOf = ({ origin }: Record<string, string>) => Number(/\d+$/.exec(origin)?.[0]);
  return { ...evaluation, predictions: readCsv(join(out, 'predictions.csv')).sort((a, b) => lineOf(a) - lineOf(b)) };
}

test('on pure noise a wide grid flatters its winner, and the reported accuracy stays at chance', async () => {
  const grid = { regParam: [0.001, 0.08, 0.2], elasticNetParam: [0, 1], maxIter: [1, 8], metric: 'accuracy', folds: 3 };
  const [reported, winners] = [[], []];
  for (const seed of range(16)) {
    const rows = range(30).map((row) => ({ label: 'ab'[row % 2], ...featuresOf(seed, row, 20) }));
    const { metrics, leaderboard } = await run(rows, { ...grid, seed });
    reported.push(metrics.accuracy);
    winners.push(leaderboard.candidates[0].score);
  }
  // The standard error of each mean is about 0.02.
  expect(Math.abs(mean(reported) - 0.5)).toBeLessThan(0.04);
  expect(mean(winners)).toBeGreaterThan(0.56);
});

const patients = (labelOf: (row: number) => string) =>
  range(72).map((row) => ({
    label: labelOf(row),
    patient: `p${row % 36}`,
    ...featuresOf(1, row, 6, (at) => 0.4 * Number(labelOf(row).includes('abc'[at]))),
  }));

test.each([
  ['a grid', patients((row) => 'abc'[row % 3]), { regParam: [0.01, 0.1, 1], objective: 'graft' }],
  ['several labels', patients((row) => ['a', 'b', 'a;b', 'c;a', 'c'][row % 5]), { multiLabel: true }],
])(
  'with %s, each fold keeps groups whole and is predicted as a test set of its own would be',
  async (_, rows, more) => {
    const options = { ...more, groupColumn: 'patient', folds: 3 };
    const { predictions, metrics, counts, crossValidated } = await run(rows, options);
    expect([counts, crossValidated]).toEqual([
      { train: 72, test: 0, skipped: 0 },
      { folds: 3, scored: 72 },
    ]);
    const folds = predictions.map(({ fold }) => fold);
    expect(folds.slice(0, 36)).toEqual(folds.slice(36));

    const answerOf = ({ origin, fold, ...answer }: Record<string, string>) => answer;
    let right = 0;
    for (const fold of ['1', '2', '3']) {
      const split = rows.map((row, at) => ({ ...row, split: folds[at] === fold ? 'test' : 'train' }));
      const given = await run(split, options);
      expect(given.predictions.map(answerOf)).toEqual(predictions.filter((row) => row.fold === fold).map(answerOf));
      expect(given.crossValidated).toBeUndefined();
      expect(given.findings.map(({ message }) => message)).toContain(
        '--test-fraction has no effect, since the data have their own split.',
      );
      right += given.metrics.accuracy * given.counts.test;
    }
    expect(metrics.accuracy).toBeCloseTo(right / 72, 10);
  },
);

test('ids stay in one fold, and are reported as leakage if they may not', async () => {
  const rows = patients((row) => 'abc'[row % 3]);
  expect((await run(rows)).metrics).toEqual((await run(rows, { groupColumn: 'patient' })).metrics);
  const { findings } = await run(rows, { autoGroup: false });
  expect(findings.find(({ cause }) => cause === 'ids')?.message).toMatch(
    /of the 72 cross-validated rows share an id.*with another fold.*--group-column patient/,
  );
});

test('a class of one row is trained on and not scored, and too few groups are refused', async () => {
  const rows = [...'aabbc'].map((label, row) => ({ label, ...featuresOf(2, row, 3) }));
  const { counts, crossValidated, findings } = await run(rows);
  expect([counts.train, crossValidated]).toEqual([5, { folds: 2, scored: 4 }]);
  expect(findings.find(({ kind }) => kind === 'missing-class')?.message).toContain('"c"');
  const grouped = rows.map((row) => ({ ...row, patient: `p${row.label}` }));
  await expect(run(grouped, { groupColumn: 'patient' })).rejects.toThrow(
    /table.csv has too few rows to cross-validate/,
  );
  await expect(run(rows, { regParam: [0.1, 1] })).rejects.toThrow(/too few rows to compare settings/);
});

test.each([
  ['one label', false, (row: number) => ({ label: row === 0 ? 'lone' : row < 4 ? 'rare' : 'ab'[row % 2] })],
  ['several labels', true, (row: number) => ({ labels: row < 3 ? 'a;rare' : ['a', 'b', 'a;b'][row % 3] })],
])(
  'with %s, no finding and no text of the report speaks of a test that was not made',
  async (_, multiLabel, labelOf) => {
    // Pairs of rows are nearly the same, and the features say nothing about the labels.
    const rows = range(48).map((row) => ({
      ...labelOf(row),
      ...featuresOf(5, row >> 1, 256, (at) => noise(row, at) / 50),
    }));
    const { findings, out } = await train({
      data: tableOf(rows),
      out: scratchFolder(),
      testFraction: 0,
      folds: 2,
      multiLabel,
    });
    expect(findings.map(({ kind, cause }) => cause ?? kind)).toEqual(
      expect.arrayContaining(['small-class', 'baseline', 'twins']),
    );
    const report = readFileSync(join(out, 'report.html'), 'utf8').replace(/<style.*?<\/style>|<[^>]*>/gs, ' ');
    const text = [...findings.map(({ message }) => message), report].join(' ');
    const claims = text.replace(/There is no test set|Test set +none held out/g, '');
    expect(claims.match(/.{0,40}(?<![\w/-])test(s|ed)?\b.{0,20}/gi)).toBeNull();
  },
);

test('a run on images trains on them all, and marks its scores everywhere', async () => {
  const [data, out] = [await digitFolder(['a', 'b', 'c'], 8), scratchFolder()];
  const flags = ['--test-fraction', '0', '--size', '32,48', '--backbone', 'efficientnet-lite0', '--folds', '3'];
  const { stdout, stderr } = await graft(['train', data, ...flags, '--out', out]);
  const note = 'the scores are cross-validated in 3 folds: each of the 24 images';
  expect(stdout, stderr).toContain(note);
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain(note);
  const { confusion, confidenceFrom, training } = readJsonFile(join(out, 'evaluation.json'));
  expect([confusion.flat().reduce((a, b) => a + b), confidenceFrom, training.testFraction]).toEqual([24, 'folds', 0]);
  expect(readCsv(join(out, 'examples.csv')).map(({ split }) => split)).toEqual(Array(24).fill('train'));

  const { findings } = await evaluate({ model: out, data, out: scratchFolder() });
  expect(findings.find(({ cause }) => cause === 'trained-on')?.origins).toHaveLength(24);
});
