import type { Finding } from '../datasets/dataset.js';
import { effectiveSize, wilsonInterval } from '../learning/intervals.js';
import type { Scores } from '../learning/scores.js';
import { percent } from '../wording.js';

// On a large set, a smaller difference can be significant merely because each fold's fit has fewer rows.
const MIN_DIFFERENCE = 0.05;

/** Compares cross-validation's accuracy, on rows in these groups, with the test set's. Empty when they agree. */
export function compareFoldsWithTest(
  accuracy: number,
  groups: readonly (readonly number[])[],
  { metrics, intervals }: Scores,
  noun: string,
): Finding[] {
  const [low, high] = wilsonInterval(accuracy, effectiveSize(groups));
  const [testLow, testHigh] = intervals.accuracy;
  const overlap = low <= testHigh && high >= testLow;
  if (overlap || Math.abs(accuracy - metrics.accuracy) < MIN_DIFFERENCE) return [];
  const areFoldsHigher = accuracy > metrics.accuracy;
  const fact = `Cross-validation on the training set scores ${percent(accuracy)}, far ${areFoldsHigher ? 'above' : 'below'} the test set's ${percent(metrics.accuracy)}.`;
  const meaning = areFoldsHigher
    ? `Either the test ${noun}s are of another kind, or the training set has several ${noun}s of each patient, product or video: name those with --group-column or --group-pattern. The model's probabilities were calibrated on those folds, so they are too confident.`
    : `The test ${noun}s may be easier than the rest, or too much like some training ${noun}s, so the scores may be too high.`;
  return [{ kind: 'folds-disagree', message: `${fact} ${meaning}`, origins: [] }];
}
