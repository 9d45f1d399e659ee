import { compareText, groupBy } from '../collections.js';
import { InputError } from '../errors.js';
import { quoted } from '../wording.js';
import type { Finding, Labelled } from './dataset.js';

export interface ClassCount {
  readonly label: string;
  readonly count: number;
}

export function countClasses(rows: readonly Labelled[]): ClassCount[] {
  const groups = [...groupBy(rows, (row) => row.label)];
  return groups
    .map(([label, members]) => ({ label, count: members.length }))
    .sort((a, b) => compareText(a.label, b.label));
}

/** Refuses rows that no classifier can be trained and scored on. `noun` is what the user would call a row. */
export function requireTrainable(rows: readonly Labelled[], data: string, noun: string = 'image'): void {
  const classes = countClasses(rows.filter((row) => row.side !== 'test'));
  if (classes.length < 2) {
    const found = classes.length === 0 ? `no ${noun}s in class folders` : `one class, "${classes[0].label}"`;
    const root = data.replace(/[\\/]+$/, '');
    const fix =
      noun === 'row'
        ? 'add rows with another label'
        : `put each class in its own folder, as in ${root}/cats/ and ${root}/dogs/`;
    throw new InputError(`${data} has ${found}. Training needs two or more classes: ${fix}.`);
  }
  const single = classes.filter(({ count }) => count < 2).map(({ label }) => label);
  if (classes.length - single.length < 2 && !rows.some((row) => row.side === 'test')) {
    throw new InputError(
      `${data} has only one ${noun} of class ${quoted(single)}. A class needs at least two, one to train on and one to test on: add more.`,
    );
  }
}

/** Drops test rows of classes that the model does not have, and says which classes cannot be scored. */
export function matchClasses<Row extends Labelled>(
  labels: readonly string[],
  rows: readonly Row[],
): { test: Row[]; findings: Finding[] } {
  const known = new Set(labels);
  const test = rows.filter((row) => known.has(row.label));
  const strangers = rows.filter((row) => !known.has(row.label));
  const names = quoted(countClasses(strangers).map(({ label }) => label));
  if (test.length === 0) {
    const found =
      rows.length > 0
        ? `The test set's classes (${names}) are not the model's (${quoted(labels)})`
        : 'Nothing is left to test on';
    throw new InputError(`${found}. Give test data whose classes are named as in the training data.`);
  }
  const findings: Finding[] = [];
  if (strangers.length > 0) {
    const message = `Class ${names} is in the test set and not in the training set, so it is left out of the scores.`;
    findings.push({ kind: 'missing-class', message, origins: strangers.map(({ origin }) => origin) });
  }
  const tested = new Set(test.map((row) => row.label));
  const untested = labels.filter((label) => !tested.has(label));
  if (untested.length > 0) {
    findings.push({
      kind: 'missing-class',
      message: `Class ${quoted(untested)} is not in the test set, so it is not scored.`,
      origins: [],
    });
  }
  return { test, findings };
}
