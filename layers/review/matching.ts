import { groupBy } from '../collections.js';
import { isSameSet } from '../run/label-table.js';
import type { ListedRow } from './rows.js';

/** By path and content, by content alone, or by path alone. */
export type Likeness = 'both' | 'content' | 'path';

/** Finds for each wanted image the index of its row. No row is given twice, nor one in `taken`, which this adds to. */
export function matchRows(
  wanted: readonly ListedRow[],
  rows: readonly ListedRow[],
  likenesses: readonly Likeness[],
  taken: Set<number> = new Set(),
): (number | undefined)[] {
  const matches: (number | undefined)[] = wanted.map(() => undefined);
  for (const likeness of likenesses) {
    if (!matches.includes(undefined)) break;
    const field = likeness === 'content' ? 'digest' : 'origin';
    const index = groupBy(rows.keys(), (id) => rows[id][field]);
    for (const [at, image] of wanted.entries()) {
      if (matches[at] !== undefined || !image[field]) continue;
      const fits = ({ digest }: ListedRow): boolean =>
        likeness !== 'both' || !digest || !image.digest || digest === image.digest;
      const free = (index.get(image[field]) ?? []).filter((id) => !taken.has(id) && fits(rows[id]));
      if (free.length === 0) continue;
      const [id] = free.sort((a, b) => scoreTie(image, rows[b]) - scoreTie(image, rows[a]));
      matches[at] = id;
      taken.add(id);
    }
  }
  return matches;
}

/** Chooses among the rows of one file, or of its copies: by label and split, and then by how their paths end. */
function scoreTie(a: ListedRow, b: ListedRow): number {
  const isSameRow = isSameSet(a.original, b.original) && a.isTest === b.isTest;
  const others = b.origin.split(/[\\/]/).reverse();
  const parts = a.origin.split(/[\\/]/).reverse();
  const shared = [...parts, undefined].findIndex((part, at) => part === undefined || part !== others[at]);
  return Number(isSameRow) + shared / (parts.length + 1);
}
