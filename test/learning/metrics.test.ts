import fc from 'fast-check';
import { expect, test } from 'vitest';
import { wilsonInterval } from '../../layers/learning/intervals.js';
import { score } from '../../layers/learning/metrics.js';

const SEEDED = { seed: 1, numRuns: 100 };

// Few distinct values, so that scores tie.
const predictions = (classes: number) =>
  fc
    .array(
      fc.tuple(
        fc.nat(classes - 1),
        fc.array(fc.integer({ min: 1, max: 4 }), { minLength: classes, maxLength: classes }),
      ),
      { minLength: 1, maxLength: 40 },
    )
    .map((rows) =>
      rows.map(([truth, shares]) => ({
        truth,
        probability: shares.map((share) => share / shares.reduce((a, b) => a + b)),
      })),
    );

function scoreOf(rows: { truth: number; probability: number[] }[]) {
  const columns = rows[0].probability.length;
  const values = Float64Array.from(rows.flatMap((row) => row.probability));
  return score(
    [...'abcde'].slice(0, columns),
    { rows: rows.length, columns, values },
    Int32Array.from(rows, (row) => row.truth),
  );
}

test('the scores agree with the confusion matrix and lie in their intervals', () => {
  fc.assert(
    fc.property(fc.integer({ min: 2, max: 5 }).chain(predictions), (rows) => {
      const { metrics, confusion, perClass, intervals } = scoreOf(rows);
      expect(metrics.accuracy).toBeCloseTo(confusion.reduce((sum, row, at) => sum + row[at], 0) / rows.length, 12);
      expect(metrics.weightedRecall).toBeCloseTo(metrics.accuracy, 12);
      for (const [at, { support, precision, recall, f1 }] of perClass.entries()) {
        expect(support).toBe(rows.filter((row) => row.truth === at).length);
        expect(precision).toBeCloseTo(confusion[at][at] / (confusion.reduce((sum, row) => sum + row[at], 0) || 1), 12);
        expect(f1).toBeCloseTo((2 * precision * recall) / (precision + recall || 1), 12);
      }
      expect(Object.values(metrics).every(Number.isFinite)).toBe(true);
      for (const name of ['accuracy', 'logLoss'] as const) {
        expect(metrics[name]).toBeGreaterThanOrEqual(intervals[name][0] - 1e-9);
        expect(metrics[name]).toBeLessThanOrEqual(intervals[name][1] + 1e-9);
      }
    }),
    SEEDED,
  );
});

test('the area under the ROC curve is the chance that a positive outranks a negative', () => {
  fc.assert(
    fc.property(predictions(2), (rows) => {
      const [negatives, positives] = [0, 1].map((truth) =>
        rows.filter((row) => row.truth === truth).map((row) => row.probability[1]),
      );
      const wins = positives.flatMap((positive) =>
        negatives.map((negative) => (Math.sign(positive - negative) + 1) / 2),
      );
      const { areaUnderROC } = scoreOf(rows).metrics;
      if (wins.length === 0) expect(areaUnderROC).toBeUndefined();
      else expect(areaUnderROC).toBeCloseTo(wins.reduce((a, b) => a + b) / wins.length, 12);
    }),
    SEEDED,
  );
});

test("Wilson's interval for 8 of 10 is the textbook's", () => {
  expect(wilsonInterval(0.8, 10).map((end) => end.toFixed(4))).toEqual(['0.4902', '0.9433']);
});
