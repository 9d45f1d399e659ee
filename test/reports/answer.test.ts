import { expect, test, vi } from 'vitest';
import { printEvaluation } from '../../cli/summary.js';
import { confidenceLevels } from '../../layers/learning/confidence.js';
import { countTrials, wilsonInterval } from '../../layers/learning/intervals.js';
import { findAnswer } from '../../layers/reports/answer.js';
import { renderReport } from '../../layers/reports/report.js';
import { taskOf } from '../../layers/tasks/tasks.js';

const LABELS = ['a', 'b', 'c'];
const TRAINING = { objective: 1, objectiveHistory: [2, 1], regParam: 1 };

function assess(task, labels, cases, more = {}) {
  const values = Float64Array.from(
    cases.flatMap(({ given }) => labels.map((one) => (given.includes(one) ? 0.9 : 0.05))),
  );
  const { scores, findings, confidence, ...pictured } = taskOf({ task }).assess({
    labels,
    head: { coefficients: [], intercepts: [], thresholds: labels.map(() => 0.5) },
    rows: cases.map(({ given, ...row }, at) => ({ origin: `${at}.png`, group: String(at), ...row })),
    probabilities: { rows: cases.length, columns: labels.length, values },
  });
  const counts = { train: 500, test: cases.length, skipped: 0 };
  const evaluation = {
    task,
    data: 'data',
    labels,
    counts,
    training: TRAINING,
    findings,
    confidence,
    ...scores,
    ...more,
  };
  return { ...pictured, evaluation };
}

/** The evaluation of a model with this confusion matrix. */
function scored(confusion, more = {}) {
  const cases = confusion.flatMap((counts, row) =>
    counts.flatMap((count, column) => Array(count).fill({ label: LABELS[row], given: [LABELS[column]] })),
  );
  return assess('single-label', LABELS.slice(0, confusion.length), cases, more).evaluation;
}

const matrix = (text) => text.split('/').map((row) => row.trim().split(' ').map(Number));
const GOOD = matrix('49 1 / 1 49');
const finding = (kind) => ({ kind, message: `About ${kind}.`, origins: [] });
const kindsIn = ({ findings }) => findings.map(({ kind }) => kind);

test.each([
  ['a good model', '49 1 / 1 49', 'good', 'far better', false],
  ['random labels', '14 13 13 / 13 14 13 / 12 13 15', 'bad', 'Do not use', true],
  ['95% where the largest class is 95%', '190 0 / 10 0', 'bad', 'Do not use', true],
  ['95% that finds the rare class', '181 9 / 1 9', 'good', 'far better', false],
  ['a model that is just above chance', '300 200 / 200 300', 'doubtful', 'often wrong', false],
  ['a few rows, half of them wrong', '2 2 / 2 2', 'doubtful', 'Too few rows', true],
  ['a few rows, all right', '4 0 / 0 4', 'doubtful', 'too few rows', false],
  ['a lead that may be luck', '8 4 / 4 8', 'doubtful', 'Too few rows', true],
  ['a class that is never predicted', '50 0 0 / 0 50 0 / 5 0 0', 'doubtful', 'misses a whole class', false],
  ['one class', '30 0 / 0 0', 'doubtful', 'cannot show', false],
])('the answer for %s', (_, confusion, tone, title, hasFinding) => {
  const evaluation = scored(matrix(confusion));
  expect(findAnswer(evaluation)).toMatchObject({ tone, title: expect.stringContaining(title) });
  expect(kindsIn(evaluation).includes('baseline')).toBe(hasFinding);
});

test('the answer gives the score, its range and what guessing gets', () => {
  expect(findAnswer(scored(matrix('181 9 / 1 9'))).sentences).toEqual([
    'It got 190 of the 200 test rows (95.0%) right.',
    'On new rows like these, expect 91.0% to 97.3%.',
    'Always answering "a", the largest class, would score 95.0%.',
    'When every class counts the same, however rare, the model scores 92.6% and guessing 50.0%.',
  ]);
});

test.each([
  ['single-label', [0.34, 0.33]],
  ['single-label', [0.8, 0.15]],
  ['multi-label', [0.6, 0.2]],
])('%s answers at random, with shares %j, beat guessing in at most 5 of 100 draws', (task, shares) => {
  let state = 1;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const draw = () => {
    if (task === 'multi-label') return LABELS.filter((_, at) => random() < shares[Math.min(at, 1)]);
    const spot = random();
    return [LABELS[Number(spot > shares[0]) + Number(spot > shares[0] + shares[1])]];
  };
  const drawRow = () => {
    const labels = draw();
    return { label: labels.join(), labels: task === 'multi-label' ? labels : undefined, given: draw() };
  };
  const runs = Array.from({ length: 100 }, () => assess(task, LABELS, Array.from({ length: 60 }, drawRow)).evaluation);
  const passed = runs.filter((evaluation) => !kindsIn(evaluation).includes('baseline'));
  expect(passed.length).toBeLessThanOrEqual(5);
  expect(runs.map((evaluation) => findAnswer(evaluation).tone)).not.toContain('good');
});

test('a version that is worse, or has lost a class, is not called good', () => {
  const against = (change) => findAnswer(scored(GOOD, { baseline: { version: 'v1', lostClasses: [], ...change } }));
  expect(against({ verdict: 'better' }).tone).toBe('good');
  expect(against({ verdict: 'worse' })).toMatchObject({
    tone: 'doubtful',
    next: expect.stringContaining('Keep version v1'),
  });
  expect(against({ lostClasses: ['c'] })).toMatchObject({ tone: 'doubtful', next: expect.stringContaining('"c"') });
});

test('the terminal ends with the answer, so that a useless model does not look like a success', () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  printEvaluation({ ...scored(matrix('27 23 / 24 26')), out: 'run' });
  const [[summary]] = log.mock.calls;
  log.mockRestore();
  expect(summary).toMatch(/\n✗ Do not use this model.*lead may be luck\.\nDo this next: [^\n]*\n$/s);
});

test('many rows of a few groups are too few to tell', () => {
  const cases = Array.from({ length: 200 }, (_, at) => ({ label: LABELS[at % 2], given: ['a'], group: `g${at % 4}` }));
  expect(findAnswer(assess('single-label', ['a', 'b'], cases).evaluation).title).toContain('Too few');
  for (const share of [0, 0.3, 1]) expect(countTrials(share, wilsonInterval(share, 37))).toBeCloseTo(37);
});

test('the most serious finding decides the next step', () => {
  const answerTo = (...kinds) => findAnswer(scored(GOOD, { findings: kinds.map(finding) }));
  expect(answerTo('small-class', 'folds-disagree', 'rule')).toMatchObject({ tone: 'doubtful', finding: 'About rule.' });
  expect(answerTo('unused', 'imbalance').next).toContain('--class-weight balanced');
  expect(answerTo('unused')).toMatchObject({ finding: undefined, next: expect.stringContaining('graft predict') });
  const zeroShot = scored(matrix('25 25 / 25 25'), { training: { descriptions: {} } });
  expect(findAnswer(zeroShot).next).toContain('train a model on labelled rows');
});

test('scores on rows that the model knows promise nothing', () => {
  const { tone, sentences } = findAnswer(scored(GOOD, { withoutLeakage: { count: 0 } }));
  expect([tone, sentences.join().includes('expect')]).toEqual(['doubtful', false]);
});

test('with several labels, guessing is the best fixed set, and captions name each wrong label', () => {
  const truths = Array.from({ length: 120 }, (_, at) => [['a'], ['a', 'b'], ['a', 'b'], ['c']][at % 4]);
  const predict = (give) =>
    assess(
      'multi-label',
      LABELS,
      truths.map((labels, at) => ({ label: labels.join(), labels, given: give(labels, at) })),
    );
  const constant = predict(() => ['a', 'b']).evaluation;
  expect([findAnswer(constant).tone, kindsIn(constant)]).toEqual(['bad', ['baseline']]);
  expect(findAnswer(constant).sentences).toContain('Giving every row the same labels would score 71.4% at best.');

  const good = predict((labels, at) => (at === 1 ? ['a', 'c'] : labels));
  const html = renderReport({ ...good, samples: [], skipped: [] }).replaceAll('&quot;', '"');
  expect(html).toContain('<section id="answer" class="good">');
  expect(html).toMatch(/missed "b"<\/b><b class="wrong">✗ added "c"/);
});

test('the confidence table counts rows, and its intervals count groups', () => {
  const probabilities = { rows: 4, columns: 2, values: Float64Array.of(0.97, 0.03, 0.97, 0.03, 0.97, 0.03, 0.6, 0.4) };
  const levels = confidenceLevels(probabilities, Int32Array.of(0, 0, 1, 0), [[0, 1], [2], [3]]);
  expect(levels.find(({ threshold }) => threshold === 0.9)).toEqual({
    threshold: 0.9,
    count: 3,
    correct: 2,
    coverage: 3 / 4,
    accuracy: 2 / 3,
    coverageInterval: wilsonInterval(3 / 4, 16 / 6),
    accuracyInterval: wilsonInterval(2 / 3, 9 / 5),
  });
  expect(levels.at(-1)).not.toHaveProperty('accuracyInterval');
});
