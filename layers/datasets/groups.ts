import { groupBy } from '../collections.js';
import { DisjointSets } from '../disjoint-sets.js';
import type { Labelled } from './dataset.js';

export interface Grouped extends Labelled {
  /** A hash of the content. Absent for a table's row that others may equal by chance. */
  readonly digest?: string;
  /** An id that all copies of one picture or row share. It derives from content, not from names. */
  readonly original: string;
  /** Copies, the images of one subject, and all that those link, form a group. It stays in one split and one fold. */
  readonly group: string;
  /** Whether its group was joined with another, because they hold near-duplicates. */
  readonly hasTwin?: boolean;
  /** Its index among the examples. */
  readonly place: number;
}

/** The indices of the rows of each group. */
export function placesByGroup(rows: readonly Pick<Grouped, 'group'>[]): number[][] {
  return [...groupBy(rows.keys(), (place) => rows[place].group).values()];
}

/**
 * Joins rows into groups, each named for its lowest subject or original, so that row order does not matter.
 */
export function withGroups<Row extends Omit<Grouped, 'group' | 'place'>>(rows: readonly Row[]): (Row & Grouped)[] {
  if (rows.every(({ subject }) => subject === undefined))
    return rows.map((row, place) => ({ ...row, place, group: row.original }));
  // "#" sorts before a digest's characters.
  const namesOf = ({ subject, original }: Row): string[] =>
    subject === undefined ? [original] : [`#${subject}`, original];
  const sets = new DisjointSets(rows.length);
  const firsts = new Map<string, number>();
  for (const [at, row] of rows.entries()) {
    for (const name of namesOf(row)) {
      if (!firsts.has(name)) firsts.set(name, at);
      sets.join(at, firsts.get(name) as number);
    }
  }
  const lowest = new Map<number, string>();
  for (const [name, at] of firsts) {
    const known = lowest.get(sets.rootOf(at));
    if (known === undefined || name < known) lowest.set(sets.rootOf(at), name);
  }
  return rows.map((row, place) => ({ ...row, place, group: lowest.get(sets.rootOf(place)) as string }));
}
