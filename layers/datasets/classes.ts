import { compareText, groupBy } from '../collections.js';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { counted, eachClass, grouped, quoted } from '../wording.js';
import type { Finding, FindingKind, Labelled } from './dataset.js';
import { findingsAbout } from './dataset.js';
import { hasLabelSets, labelSet, labelsOf } from './label-sets.js';
import { areMostlySingle, measurementsWarning } from './measurements.js';
import type { Reading } from './reading.js';
import { plainSpellingOf } from './spellings.js';
import { WAY_OUT } from './way-out.js';

export interface ClassCount {
  readonly label: string;
  readonly count: number;
}

export function countClasses(rows: readonly Labelled[]): ClassCount[] {
  const counts = new Map<string, number>();
  for (const row of rows) for (const label of labelsOf(row)) counts.set(label, (counts.get(label) ?? 0) + 1);
  return [...counts].map(([label, count]) => ({ label, count })).sort((a, b) => compareText(a.label, b.label));
}

/** Refuses rows that no classifier can be trained and scored on. `noun` is what the user would call a row. */
export function requireTrainable(
  rows: readonly Labelled[],
  data: string,
  noun: string = 'image',
  layout: Reading['layout'] = 'class-folders',
): void {
  const trained = rows.filter((row) => row.side !== 'test');
  const classes = countClasses(trained);
  if (classes.length < 2) {
    const found = classes.length === 0 ? `no ${noun}s with a class` : `one class, "${classes[0].label}"`;
    throw new InputError(
      `${data} has ${found}. Training needs two or more classes: ${secondClassAdvice(data, layout)}.${/folders|names|sidecars/.test(layout) ? ` ${WAY_OUT}` : ''}`,
    );
  }
  const cannotBeClasses = classes.length > LIMITS.classes || areMostlySingle(countClasses(rows));
  const [measurements] = cannotBeClasses ? measurementFindings(rows, data, layout) : [];
  if (measurements) throw new InputError(measurements.message);
  if (classes.length > LIMITS.classes) {
    throw new InputError(
      `${data} has ${counted(classes.length, 'class', 'classes')}, over the limit of ${grouped(LIMITS.classes)}. Check that the labels are classes and not names or ids.`,
    );
  }
  if (hasLabelSets(trained) && classes.every(({ count }) => count === trained.length)) {
    throw new InputError(
      `Every ${noun} of ${data} has the same labels, ${quoted(labelsOf(trained[0]))}. Add some without them, or name another column with --label-column.`,
    );
  }
  const single = classes.filter(({ count }) => count < 2).map(({ label }) => label);
  if (classes.length - single.length < 2 && !rows.some((row) => row.side === 'test')) {
    throw new InputError(
      `${data} has only one ${noun} of class ${quoted(single)}. A class needs at least two, one to train on and one to measure the model with: add more.`,
    );
  }
}

/** Warns when the labels look like measurements. Class folders are exempt: the user made them as classes. */
export function measurementFindings(
  rows: readonly Labelled[],
  data: string,
  layout: Reading['layout'] = 'class-folders',
): Finding[] {
  const message = layout === 'class-folders' ? undefined : measurementsWarning(countClasses(rows), data);
  return message === undefined ? [] : [{ kind: 'measurements', message, origins: [] }];
}

function secondClassAdvice(data: string, layout: Reading['layout']): string {
  if (layout === 'file-names') return 'add images of another class, or change the flag that finds the labels';
  if (layout !== 'class-folders') return 'add rows with another label, or name another column with --label-column';
  const root = data.replace(/[\\/]+$/, '');
  const isPlainFolder = !/[*?{]|\.\w{3,4}$/.test(root);
  return `put each class in its own folder${isPlainFolder ? `, as in ${root}/cats/ and ${root}/dogs/` : ''}`;
}

/** The labels that some row has and the model does not. */
export function findUnknownLabels(labels: readonly string[], rows: readonly Labelled[]): string[] {
  const known = new Set(labels);
  return countClasses(rows).flatMap(({ label }) => (known.has(label) ? [] : label));
}

/** Gives a test row the model's spelling of its label, where only one of the model's differs from it in letter case. */
function withModelsCase<Row extends Labelled>(labels: readonly string[], rows: readonly Row[]): Row[] {
  const known = groupBy(labels, (label) => label.normalize().toLowerCase());
  const respell = (label: string): string => {
    const matches = known.get(label.normalize().toLowerCase()) ?? [];
    return matches.length === 1 ? matches[0] : label;
  };
  return rows.map((row) =>
    row.labels ? { ...row, ...labelSet(row.labels.map(respell)) } : { ...row, label: respell(row.label) },
  );
}

/** Matches the test rows' classes with the model's, and says which are on one side only. */
export function matchClasses<Row extends Labelled>(
  labels: readonly string[],
  rows: readonly Row[],
): { test: Row[]; findings: Finding[] } {
  const test = withModelsCase(labels, rows);
  const names = findUnknownLabels(labels, test);
  const unknown = new Set(names);
  const ofUnknownClass = test.filter((row) => labelsOf(row).some((label) => unknown.has(label)));
  const tested = new Set(test.flatMap(labelsOf));
  if (!labels.some((label) => tested.has(label))) {
    const found =
      names.length > 0
        ? `The test set's classes (${quoted(names)}) are not the model's (${quoted(labels)})`
        : 'Nothing is left to test on';
    throw new InputError(`${found}. Give test data whose classes are named as in the training data.`);
  }
  const missed = `${eachClass(names)} is in the test set and not in the training set. The model can never give it, so it counts as an error in every score but the log loss.`;
  const findings = findingsAbout(ofUnknownClass, 'missing-class', missed);
  const untested = labels.filter((label) => !tested.has(label));
  const caution = tested.size === 1 ? " If the test set's only label is a placeholder, the scores mean nothing." : '';
  const message = `${eachClass(untested)} is not in the test set, so it is not scored.${caution}`;
  if (untested.length > 0) findings.push({ kind: 'missing-class', message, origins: [] });
  return { test, findings };
}

// With fewer test rows than this, one mistake moves a class's recall by over 20 points.
const MIN_TO_SCORE = 5;

/** Says which classes are too small to score, and which names look like two spellings of one. */
export function classFindings(
  train: readonly Labelled[],
  test: readonly Labelled[],
  noun: string,
  isCrossValidated: boolean = false,
): Finding[] {
  const tested = new Map(countClasses(test).map(({ label, count }) => [label, count]));
  const classes = countClasses(train);
  const about = (kind: FindingKind, labels: readonly string[], message: string): Finding[] => {
    const rows = [...new Set([...train, ...test])].filter((row) => labelsOf(row).some((each) => labels.includes(each)));
    return findingsAbout(rows, kind, `${eachClass(labels)} ${message}`);
  };
  const single = classes.filter(({ label, count }) => count === 1 && !tested.has(label)).map(({ label }) => label);
  const small = [...tested].filter(([, count]) => count < MIN_TO_SCORE).map(([label]) => label);
  const byPlainName = groupBy(classes, ({ label }) => plainSpellingOf(label).replaceAll(' ', '').toLowerCase());
  const similar = [...byPlainName.values()].flatMap((same) => (same.length > 1 ? same.map(({ label }) => label) : []));
  return [
    ...about(
      'small-class',
      single,
      `has only one ${noun}, too few to both train ${isCrossValidated ? 'on and score' : 'and test on'}. Add more.`,
    ),
    ...about(
      'small-class',
      small,
      `has fewer than ${MIN_TO_SCORE} ${isCrossValidated ? 'cross-validated' : 'test'} ${noun}s, too few to score reliably. Add more.`,
    ),
    ...about(
      'similar-labels',
      similar,
      'differs from another only in case or spacing. If they are one class, rename them.',
    ),
  ];
}
