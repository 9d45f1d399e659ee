import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { evaluate, train } from '../../layers/index.js';
import { scratchFolder } from '../support/scratch.js';

const PLACES = { cat: [9, 0, 0], dog: [0, 9, 0], owl: [0, 0, 9] };

/** Ten rows that look like one class for each pair, with the pair's label. */
function table(pairs: [looksLike: string, label: unknown][], first = 0) {
  const rows = pairs.flatMap(([looksLike, label], pair) =>
    Array.from({ length: 10 }, (_, at) => ({
      label,
      features: PLACES[looksLike].map((centre, axis) => centre + Math.sin((first + 10 * pair + at) * (axis + 1))),
    })),
  );
  return join(scratchFolder({ 't.jsonl': rows.map((row) => JSON.stringify(row)).join('\n') }), 't.jsonl');
}

const data = table(Object.keys(PLACES).map((name) => [name, name]));
const { out: model } = await train({ data, out: scratchFolder(), testFraction: 0 });
const scoreOn = (data: string) => evaluate({ model, data, out: scratchFolder() });

test('macro F1 leaves out a class with no test row, even if it is predicted', async () => {
  const { metrics } = await scoreOn(
    table(
      [
        ['cat', 'cat'],
        ['cat', 'cat'],
        ['cat', 'cat'],
        ['dog', 'cat'],
      ],
      100,
    ),
  );
  expect(metrics.macroF1).toBeCloseTo(6 / 7, 12);
});

test('a name in another letter case is matched, and a class that the model lacks counts as errors', async () => {
  const test = table(
    [
      ['cat', 'CAT'],
      ['dog', 'Dog'],
      ['owl', 'owl'],
      ['dog', 'fox'],
    ],
    100,
  );
  for (const evaluation of [await scoreOn(test), await train({ data, test, out: scratchFolder() })]) {
    const { counts, metrics, perClass, confusion, labels, out } = evaluation;
    expect([counts.test, metrics.accuracy, labels]).toEqual([40, 0.75, ['cat', 'dog', 'owl']]);
    expect(metrics.macroF1).toBeCloseTo((1 + 2 / 3 + 1 + 0) / 4, 12);
    expect(metrics.logLoss).toBeLessThan(1);
    expect([perClass[3].label, confusion[3]]).toEqual(['fox', [0, 10, 0, 0]]);
    expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('<th scope="row" title="fox">');
  }
});

test('the same holds with several labels', async () => {
  const data = table([
    ['cat', ['cat', 'pet']],
    ['dog', ['dog', 'pet']],
    ['owl', ['owl']],
  ]);
  const test = table(
    [
      ['cat', ['Cat', 'PET']],
      ['owl', ['owl', 'wild']],
    ],
    100,
  );
  const { metrics } = await train({ data, test, out: scratchFolder() });
  expect([metrics.subsetAccuracy, metrics.macroF1]).toEqual([0.5, 0.75]);
  expect(metrics.microF1).toBeCloseTo(6 / 7, 12);
});

test('rows that the model was trained on are counted, whatever their label is now', async () => {
  const { findings, withoutLeakage } = await scoreOn(
    table([
      ['cat', 'cat'],
      ['dog', 'hound'],
      ['owl', 'cat'],
    ]),
  );
  expect(findings.find(({ cause }) => cause === 'trained-on')?.message).toContain('trained on 30 of these 30 rows');
  expect(withoutLeakage).toEqual({ count: 0 });
});
