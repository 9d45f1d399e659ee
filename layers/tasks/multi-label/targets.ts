import { countClasses } from '../../datasets/classes.js';
import type { Labelled } from '../../datasets/dataset.js';
import { labelsOf } from '../../datasets/label-sets.js';
import type { Targets } from '../../learning/loss.js';
import { emptyMatrix, type Matrix, rowOf } from '../../learning/matrix.js';
import type { DataSplit, TaskSettings } from '../task.js';

/** A row for each example, with a 1 for each of its labels. Labels that are not among `labels` are left out. */
export function labelIndicatorsOf(labels: readonly string[], rows: readonly Labelled[]): Matrix {
  const places = new Map(labels.map((label, at) => [label, at]));
  const marks = emptyMatrix(rows.length, labels.length);
  for (const [at, row] of rows.entries())
    for (const place of labelsOf(row).flatMap((label) => places.get(label) ?? [])) rowOf(marks, at)[place] = 1;
  return marks;
}

export function setTargets(
  { labels, train }: Pick<DataSplit, 'labels' | 'train'>,
  views: number,
  { classWeight }: TaskSettings,
): Targets {
  const keys = train.rows.map((row) => JSON.stringify(labelsOf(row)));
  const examples = new Map(keys.map((key, at) => [key, train.rows[at]]));
  const indices = new Map([...examples.keys()].map((key, at) => [key, at]));
  const sets = labelIndicatorsOf(labels, [...examples.values()]);
  const counts = countClasses(train.rows).map(({ count }) => count);
  const weightOf = (mark: number, at: number): number => {
    const positives = counts[at % labels.length];
    return keys.length / (2 * (mark === 1 ? positives : keys.length - positives));
  };
  return {
    labels: Int32Array.from(
      { length: keys.length * views },
      (_, row) => indices.get(keys[Math.floor(row / views)]) as number,
    ),
    classes: labels.length,
    sets,
    setWeights: classWeight === 'balanced' ? { ...sets, values: sets.values.map(weightOf) } : undefined,
  };
}
