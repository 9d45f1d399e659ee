/**
 * `npm run bench -- rule <folder> [draws]`: trains on a random 60% of the images, and measures each kind of rule on the
 * rest. It compares the share of images that are labelled with the most that thresholds chosen on those very images give.
 */
import { mean, sum } from '../layers/collections.js';
import type { Grouped } from '../layers/datasets/groups.js';
import { labelsOf } from '../layers/datasets/label-sets.js';
import type { Head } from '../layers/learning/head.js';
import { rowOf } from '../layers/learning/matrix.js';
import { decide, putForward } from '../layers/networks/classifiers/rule.js';
import { measureRule } from '../layers/reports/rule-outcome.js';
import { taskOf } from '../layers/tasks/tasks.js';
import { withRule } from '../layers/training/choose-rule.js';
import { fit } from '../layers/training/fit.js';
import { predictRows } from '../layers/training/predict-rows.js';
import type { RuleTargets } from '../layers/training/rule-targets.js';
import { percent } from '../layers/wording.js';
import { withLoadedTraining } from './loaded.js';

/** Each is given two classes, which change with the draw. */
const KINDS: Readonly<Record<string, (first: string, second: string) => RuleTargets>> = {
  'precision of 90% for one class': (first) => ({ minPrecision: { [first]: 0.9 } }),
  'precision of 75% for all': () => ({ minPrecision: 0.75 }),
  'recall of 90% for one class': (first) => ({ minRecall: { [first]: 0.9 } }),
  'recall of 60% for all': () => ({ minRecall: 0.6 }),
  'precision for one, recall for another, 85%': (first, second) => ({
    minPrecision: { [first]: 0.85 },
    minRecall: { [second]: 0.85 },
  }),
};

interface Draw {
  /** Whether any part of the rule was promised, and whether all the promised parts held. */
  readonly promised: boolean;
  readonly held: boolean;
  readonly labelled: number;
  readonly most: number;
}

/** How few images any thresholds could withhold, and still give each class its precision on these images. */
function countLeastWithheld(
  labels: readonly string[],
  head: Head,
  rows: readonly Grouped[],
  probabilities: Float64Array[],
): number {
  const withheld = new Set<number>();
  const forward = probabilities.map((probability) => putForward(head, probability));
  for (const [at, label] of labels.entries()) {
    const target = head.rule?.[at]?.precision?.target ?? 0;
    const ranked = [...rows.keys()].filter((row) => forward[row].includes(at));
    ranked.sort((a, b) => probabilities[b][at] - probabilities[a][at]);
    const isRight = ranked.map((row) => Number(labelsOf(rows[row]).includes(label)));
    let kept = ranked.length;
    while (kept > 0 && sum(isRight.slice(0, kept)) < target * kept) kept--;
    for (const row of ranked.slice(kept)) withheld.add(row);
  }
  return withheld.size;
}

const [data, count = '200'] = process.argv.slice(2);
const draws = new Map(Object.keys(KINDS).map((kind): [string, Draw[]] => [kind, []]));
await withLoadedTraining({ data, preset: process.env.PRESET }, async ({ examples, recipe: planned, context }) => {
  for (let seed = 1; seed <= Number(count); seed++) {
    const recipe = { ...planned, seed, testFraction: 0.4 };
    const { labels, train, test } = taskOf(recipe).split(examples.rows, recipe, { data, noun: 'image' });
    const rows = { labels, train, source: examples };
    const { model, heldOut } = await fit(recipe, rows, { ...context, isThrowaway: true });
    const predicted = await predictRows(model, examples, test);
    const probabilities = test.map((_, row) => rowOf(predicted.probabilities, row));
    for (const [kind, ask] of Object.entries(KINDS)) {
      const head = withRule(
        ask(labels[seed % labels.length], labels[(seed + 1) % labels.length]),
        rows,
        model.head,
        heldOut,
      );
      const decisions = probabilities.map((probability) => decide(head, probability));
      const { results, withheld } = measureRule(labels, head.rule ?? [], test, decisions);
      const promised = results.filter((result) => result.promised);
      draws.get(kind)?.push({
        promised: promised.length > 0,
        held: promised.every(({ value = 1, target }) => value >= target),
        labelled: 1 - withheld / test.length,
        most: 1 - countLeastWithheld(labels, head, test, probabilities) / test.length,
      });
    }
  }
});

console.table(
  [...draws].map(([rule, all]) => {
    const promised = all.filter((draw) => draw.promised);
    const average = (field: keyof Draw): string => percent(mean(promised.map((draw) => Number(draw[field]))));
    return {
      rule,
      promised: promised.length,
      held: average('held'),
      labelled: average('labelled'),
      most: average('most'),
    };
  }),
);
