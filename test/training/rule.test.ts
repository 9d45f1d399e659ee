import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sharesByClass } from '../../cli/definitions/parsers.js';
import { HeldBackError, predict, train } from '../../layers/index.js';
import { decide } from '../../layers/networks/classifiers/rule.js';
import { addDecision } from '../../layers/networks/classifiers/rule-graph.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { loadRuntime, openSession } from '../../layers/networks/onnx/runtime.js';
import { randomNormal, randomUniform } from '../../layers/random.js';
import { chooseRule } from '../../layers/training/choose-rule.js';
import { collect, graft } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const labels = ['a', 'b', 'c'];

/** Rows of a calibrated model. Those of a group are the same row, which is the most that they can depend on each other. */
function drawRows(count: number, seed: number, { signal = 2, groupSize = 1 } = {}) {
  const normal = randomNormal(seed);
  return Array.from({ length: count / groupSize }, (_, group) => {
    const odds = labels.map((_, at) => Math.exp(signal * (normal() + (at === group % 3 ? signal : 0))));
    const probability = odds.map((each) => each / (odds[0] + odds[1] + odds[2]));
    return Array(groupSize).fill({ group: String(group), classes: [group % 3], probability });
  }).flat();
}

function measure(rule, rows, at = 0) {
  const given = rows.filter(({ probability }) => decide({ rule }, probability).given.includes(at));
  const right = given.filter(({ classes }) => classes[0] === at).length;
  return { precision: right / given.length, recall: right / rows.filter(({ classes }) => classes[0] === at).length };
}

describe('choosing thresholds', () => {
  const fresh = drawRows(6000, 0, { signal: 1.5 });

  test.each([
    ['precision', 1],
    ['recall', 1],
    ['precision', 5],
    ['recall', 5],
  ])('keeps a promised %s on new rows, with groups of %i', (name, groupSize) => {
    const promised = Array.from({ length: 60 }, (_, seed) =>
      chooseRule([{ [name]: 0.9 }, {}, {}], {
        labels,
        rows: drawRows(600 * groupSize, seed + 1, { signal: 1.5, groupSize }),
      }),
    ).filter(([own]) => !own[name].shortfall);
    const values = promised.map((rule) => measure(rule, fresh)[name]);
    expect(promised.length).toBeGreaterThan(30);
    expect(values.filter((value) => value >= 0.9).length / values.length).toBeGreaterThanOrEqual(0.9);
    expect(measure(undefined, fresh)[name]).toBeLessThan(0.85);
  });

  test('labels nearly all that it could, given many rows', () => {
    const rule = chooseRule([{ precision: 0.9 }, {}, {}], { labels, rows: drawRows(15_000, 1, { signal: 1.5 }) });
    expect(measure(rule, fresh).precision).toBeGreaterThan(0.9);
    expect(measure(rule, fresh).precision).toBeLessThan(0.935);
  });

  test('says about how many images would do, and that many do', () => {
    const ask = (count: number) =>
      chooseRule([{ precision: 0.95 }, {}, {}], { labels, rows: drawRows(count, 1, { signal: 6 }) })[0];
    const few = ask(45);
    const [, enough] = /its 15 training images are too few. About (\d+) would do/.exec(few.precision.shortfall);
    expect(few.withholdUnder).toBeGreaterThan(1);
    expect(ask(3 * Number(enough)).precision).toEqual({ target: 0.95 });
  });

  test('names a conflict, and keeps the precision', () => {
    const rows = drawRows(3000, 1, { signal: 1.5 });
    const [own] = chooseRule([{ precision: 0.9, recall: 0.9 }, {}, {}], { labels, rows });
    expect(own).toMatchObject({
      precision: { target: 0.9 },
      recall: { shortfall: expect.stringContaining('its own precision') },
    });
    const [first] = chooseRule([{ recall: 0.97 }, { recall: 0.97 }, {}], { labels, rows });
    expect(first.recall.shortfall).toContain('the recall of "b"');
  });
});

test.each([
  { rule: [{ giveFrom: 0.1 }, { giveFrom: 0.3, withholdUnder: 0.5 }, null] },
  { rule: [{ withholdUnder: 2 }, null, { withholdUnder: 0.6 }] },
  { thresholds: [0.4, 0.5, 0.6], rule: [{ giveFrom: 0.1 }, { withholdUnder: 0.8 }, null] },
])('an exported graph decides as Graft does: %j', async (decider) => {
  const uniform = randomUniform(1);
  const rows = Array.from({ length: 300 }, () => Float32Array.from(labels, uniform));
  const graph = new Graph();
  graph.output(
    'given',
    addDecision(graph, graph.input('p', 'float32', ['batch', 3]), 3, decider),
    ['batch', 3],
    'bool',
  );
  const { Tensor } = await loadRuntime();
  const session = await openSession(graph.toBytes(), {});
  const { given } = await session.run({
    p: new Tensor(
      'float32',
      rows.flatMap((row) => [...row]),
      [rows.length, 3],
    ),
  });
  expect(rows.map((_, row) => [0, 1, 2].filter((at) => given.data[3 * row + at]))).toEqual(
    rows.map((row) => decide(decider, row).given),
  );
});

test.each([
  ['0.9', { '*': 0.9 }],
  ['glass=90%, metal = 0.8', { glass: 0.9, metal: 0.8 }],
  ['nuts, bolts=0.9,a=b=0.5', { 'nuts, bolts': 0.9, 'a=b': 0.5 }],
])('the command line reads %s', (text, shares) => expect(sharesByClass(text)).toEqual(shares));

describe('a run', () => {
  function table(count: number, { signal = 1.5, several = false } = {}) {
    const normal = randomNormal(1);
    const lines = Array.from({ length: count }, (_, row) => {
      const has = labels.map((_, at) => (several ? normal() > 0 : at === row % 3));
      const cells = has.map((is) => (normal() + (is ? signal : 0)).toFixed(4));
      const own = labels.filter((_, at) => has[at]);
      return JSON.stringify({ ...(several ? { labels: own } : { label: own[0] }), features: cells.map(Number) });
    });
    return join(scratchFolder({ 't.jsonl': lines.join('\n') }), 't.jsonl');
  }

  test.each([false, true])(
    'reports its rule on the test set, and gives reasons (several labels: %s)',
    async (several) => {
      const data = table(1500, { several });
      const { out, rule, findings } = await train({
        data,
        minPrecision: { A: 0.85 },
        minRecall: { b: 0.9 },
        out: scratchFolder(),
      });
      expect(rule.results).toMatchObject([
        { label: 'a', measure: 'precision', promised: true, broken: false },
        { label: 'b', measure: 'recall', promised: true, broken: false },
      ]);
      expect(rule.withheld).toBeGreaterThan(0);
      expect(findings.filter(({ kind }) => kind === 'rule')).toEqual([]);
      const { reason, prediction, predictions } = (await collect(predict({ model: out, data }))).find(
        (row) => row.reason,
      );
      expect(reason).toMatch(/^"a" has a probability of [\d.]+%, and a precision of 85.0% needs [\d.]+%$/);
      expect(predictions ?? [prediction]).not.toContain('a');
    },
  );

  test('keeps the live rule, holds back a version that cannot keep it, and drops it on request', async () => {
    const data = table(900);
    const { out } = await train({ data, minPrecision: { a: 0.85 }, out: scratchFolder() });
    expect((await train({ data, regParam: 0.01, out })).rule.results).toMatchObject([{ label: 'a', target: 0.85 }]);
    const refusal = await train({ data, minPrecision: { a: 0.999 }, out }).catch((error) => error);
    expect(refusal).toBeInstanceOf(HeldBackError);
    expect(refusal.message).toContain('for "a" cannot be promised');
    expect((await train({ data, minPrecision: 0, out })).rule).toBeUndefined();
  });

  test.each([
    ['glas=0.9', '--min-precision names "glas", which is not a class. Use one of "a", "b"'],
    ['a=90', '--min-precision'],
    ['a=1', '--min-precision'],
  ])('refuses --min-precision %s', async (value, message) => {
    const { code, stderr } = await graft(['train', table(30), '--min-precision', value]);
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});
