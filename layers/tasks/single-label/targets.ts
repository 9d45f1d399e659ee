import { compareText } from '../../collections.js';
import { DEFAULT_TEST_FRACTION } from '../../contracts/requests.js';
import { countClasses, matchClasses, measurementFindings, requireTrainable } from '../../datasets/classes.js';
import type { Finding, Labelled } from '../../datasets/dataset.js';
import type { Grouped } from '../../datasets/groups.js';
import { labelsOf } from '../../datasets/label-sets.js';
import { type Folds, givenSplit, stratifiedFolds, stratifiedSplit } from '../../datasets/split.js';
import { InputError } from '../../errors.js';
import type { Targets } from '../../learning/loss.js';
import { counted } from '../../wording.js';
import { withoutTestSet } from '../no-test-set.js';
import type { AboutRows } from '../task.js';
import { type DataSplit, foldCountFor, type TaskSettings } from '../task.js';

export function splitByClass(
  rows: readonly Grouped[],
  settings: TaskSettings,
  { data, noun, layout, priorLabels = [] }: AboutRows,
): DataSplit {
  const { seed, testFraction = DEFAULT_TEST_FRACTION } = settings;
  requireTrainable(rows, data, noun, layout);
  const own = givenSplit(rows);
  const given = own !== undefined;
  if (!given && testFraction === 0) {
    const crossValidated = withoutTestSet(foldsByClass(rows, settings), data, noun);
    return { ...crossValidated, findings: [...measurementFindings(rows, data, layout), ...crossValidated.findings] };
  }
  const split = own ?? stratifiedSplit(rows, testFraction, seed);
  if (!given && split.test.length === 0) {
    throw new InputError(
      `Nothing in ${data} is left to test on: each class is copies of one ${noun}, or one group. Add other ${noun}s, or make smaller groups.`,
    );
  }
  const labels = [...new Set([...split.train.map(({ label }) => label), ...priorLabels])].sort(compareText);
  const train = foldsByClass(split.train, settings);
  const { test, findings } = matchClasses(labels, split.test);
  return { labels, train, given, test, findings: [...measurementFindings(rows, data, layout), ...findings] };
}

export function foldsByClass(rows: readonly Grouped[], settings: TaskSettings): Folds<Grouped> {
  return stratifiedFolds(rows, foldCountFor(rows.length, settings), settings.seed);
}

export function scorableRows<Row extends Labelled>(
  labels: readonly string[],
  rows: readonly Row[],
): { test: Row[]; findings: Finding[] } {
  const odd = rows.find((row) => labelsOf(row).length !== 1);
  if (!odd) return matchClasses(labels, rows);
  throw new InputError(
    `${odd.origin} has ${counted(labelsOf(odd).length, 'label')}, and the model gives each image one. Test it on images of one class each, or train on these.`,
  );
}

export function classIndices(labels: readonly string[], rows: readonly Labelled[]): Int32Array {
  const indices = new Map(labels.map((label, index) => [label, index]));
  return Int32Array.from(rows, (row) => indices.get(row.label) ?? -1);
}

export function classTargets(
  { labels, train }: Pick<DataSplit, 'labels' | 'train'>,
  views: number,
  { classWeight }: TaskSettings,
): Targets {
  const classes = classIndices(labels, train.rows);
  const weights = countClasses(train.rows).map(({ count }) => train.rows.length / (labels.length * count));
  return {
    labels: Int32Array.from({ length: train.rows.length * views }, (_, row) => classes[Math.floor(row / views)]),
    classes: labels.length,
    classWeights: classWeight === 'balanced' ? Float32Array.from(weights) : undefined,
  };
}
