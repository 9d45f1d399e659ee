/** Which of the ids that a data set has, in columns or as subfolders, name the subjects that a split must not divide. */

import { groupBy, sum } from '../collections.js';
import { DisjointSets } from '../disjoint-sets.js';
import { commandLine } from '../wording.js';
import type { Labelled } from './dataset.js';
import { isSubjectName } from './names.js';
import type { IdKey } from './reading.js';

type IdReader = (row: Labelled) => string | undefined;

// Fewer values than this are sources of data, such as two cameras, and are too few to split by.
const MIN_SUBJECTS = 4;
// A column such as "camera_id" does not say that it names subjects, so it needs more values to be taken for them.
const MIN_UNNAMED_SUBJECTS = 10;
// A split that ignored an id would have nearly all of its repeated values in both training and test.
const MAX_SHARE_IN_BOTH = 0.1;
// Not all rows, since a person may have corrected some labels.
const MIN_SHARE_WITH_CLASS_ID = 0.9;

export function isColumnKey(key: IdKey): boolean {
  return key.startsWith('column:');
}

/** The option that groups by an id, as the user would type it. */
export function formatGroupFlag(key: IdKey): string {
  const place = key.slice(key.indexOf(':') + 1);
  if (isColumnKey(key)) return commandLine(['--group-column', place]);
  return commandLine(['--group-pattern', `^${'[^/]*/'.repeat(Number(place))}([^/]+)/`]);
}

export function idReader(key: IdKey): IdReader {
  return ({ ids }: Labelled): string | undefined => ids?.[key] || undefined;
}

/** The keys in `ids` that name subjects. Those that say so, as "patient" does, come first, and then the coarsest. */
export function findSubjectKeys(rows: readonly Labelled[]): IdKey[] {
  const keys = new Set(rows.flatMap(({ ids = {} }) => Object.keys(ids) as IdKey[]));
  const subjectKeys = [...keys].flatMap((key) => {
    const readId = idReader(key);
    const known = rows.filter(readId);
    const values = [...new Set(known.map(readId))] as string[];
    if (values.length === known.length || onlyRepeatsClass(known, readId)) return [];
    const isColumn = isColumnKey(key);
    const isNamed = isColumn ? isSubjectName(key) : values.every(isSubjectName);
    const needsMany = isColumn && !isNamed && !isKeptApart(known, readId);
    const isEnough = values.length >= (needsMany ? MIN_UNNAMED_SUBJECTS : MIN_SUBJECTS) || (isNamed && !isColumn);
    return isEnough ? { key, isNamed, count: values.length } : [];
  });
  return subjectKeys.sort((a, b) => Number(b.isNamed) - Number(a.isNamed) || a.count - b.count).map(({ key }) => key);
}

/**
 * Sets `subject` so that rows that share any subject id have the same one, and returns the keys that it used. An id
 * that would join nearly everything, as a photographer's does across patients, is left out.
 */
export function withDetectedSubjects<Row extends Labelled>(
  rows: readonly Row[],
): { readonly rows: readonly Row[]; readonly keys: readonly IdKey[] } {
  let current = rows;
  const keys: IdKey[] = [];
  for (const key of findSubjectKeys(rows)) {
    const joined = joinSubjects(current, idReader(key));
    const hasSubjects = current.some(readSubject);
    if (hasSubjects && (countUnits(joined) === countUnits(current) || !canBeSplit(joined))) continue;
    current = joined;
    keys.push(key);
  }
  return { rows: current, keys };
}

function readSubject({ subject }: Labelled): string | undefined {
  return subject;
}

function joinSubjects<Row extends Labelled>(rows: readonly Row[], readId: IdReader): Row[] {
  const sets = new DisjointSets(rows.length);
  for (const read of [readSubject, readId])
    for (const [id, members] of groupBy(rows.keys(), (at) => read(rows[at])))
      if (id !== undefined) for (const member of members) sets.join(member, members[0]);
  const lowest = new Map<number, string>();
  for (const [at, row] of rows.entries()) {
    const name = row.subject ?? readId(row);
    const known = lowest.get(sets.rootOf(at));
    if (name !== undefined && (known === undefined || name < known)) lowest.set(sets.rootOf(at), name);
  }
  return rows.map((row, at) => ({ ...row, subject: lowest.get(sets.rootOf(at)) }));
}

function countUnits(rows: readonly Labelled[]): number {
  return new Set(rows.map((row) => row.subject ?? row)).size;
}

function canBeSplit(rows: readonly Labelled[]): boolean {
  const subjects = [...groupBy(rows.filter(readSubject), readSubject).values()];
  const hasGiant = subjects.some(({ length }) => length > rows.length / 2);
  return countUnits(rows) >= MIN_SUBJECTS && !hasGiant && !onlyRepeatsClass(rows.filter(readSubject), readSubject);
}

/** Whether the user's own split keeps the values of an id apart, which shows that they matter. */
function isKeptApart(rows: readonly Labelled[], readId: IdReader): boolean {
  const repeated = [...groupBy(rows, readId).values()].filter(({ length }) => length > 1);
  const tested = repeated.filter((members) => members.some(({ side }) => side === 'test'));
  const inBoth = tested.filter((members) => members.some(({ side }) => side !== 'test'));
  return tested.length > 0 && inBoth.length <= MAX_SHARE_IN_BOTH * tested.length;
}

/** Whether an id is only another name for the class, or for a family of classes. */
function onlyRepeatsClass(rows: readonly Labelled[], readId: IdReader): boolean {
  const commonestCounts = [...groupBy(rows, ({ label }) => label).values()].map((members) =>
    [...groupBy(members, readId).values()].reduce((most, { length }) => Math.max(most, length), 0),
  );
  return sum(commonestCounts) >= MIN_SHARE_WITH_CLASS_ID * rows.length;
}
