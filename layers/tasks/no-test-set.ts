import { countClasses } from '../datasets/classes.js';
import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { Folds } from '../datasets/split.js';
import { InputError } from '../errors.js';
import { eachClass } from '../wording.js';
import type { DataSplit } from './task.js';

/** The split of a run that trains on every row, and is scored on the rows that some fold holds out. */
export function withoutTestSet(train: Folds<Grouped>, data: string, noun: string): DataSplit {
  const { rows, ranges } = train;
  if (ranges.length === 0) throw tooFewForFolds(data, noun);
  const labels = countClasses(rows).map(({ label }) => label);
  const scored = new Set(countClasses(rows.slice(0, ranges[ranges.length - 1][1])).map(({ label }) => label));
  const unscored = labels.filter((label) => !scored.has(label));
  const message = `${eachClass(unscored)} has too few ${noun}s or groups for a fold to hold some out, so it is not scored.`;
  const findings: Finding[] = unscored.length > 0 ? [{ kind: 'missing-class', message, origins: [] }] : [];
  return { labels, train, test: [], given: false, findings };
}

export function tooFewForFolds(data: string, noun: string): InputError {
  return new InputError(
    `${data} has too few ${noun}s to cross-validate, which --test-fraction 0 needs for its scores. Two classes or more must each have ${noun}s for two folds, and copies or a group count as one. Add other ${noun}s, or make smaller groups.`,
  );
}
