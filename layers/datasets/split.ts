import { compareText, groupBy } from '../collections.js';
import { digestOf } from '../storage/digest.js';
import type { Labelled } from './dataset.js';

export interface Grouped extends Labelled {
  /** Rows of one group, such as copies of an image, are never parted. It derives from content, not from names. */
  readonly group: string;
}

export interface Split<Row> {
  readonly train: Row[];
  readonly test: Row[];
}

/** Holds out a share of each class: at least one group, and never all. */
export function stratifiedSplit<Row extends Grouped>(
  rows: readonly Row[],
  testFraction: number,
  seed: number,
): Split<Row> {
  const split: Split<Row> = { train: [], test: [] };
  for (const groups of shuffledGroups(rows, `split ${seed}`)) {
    const wanted = Math.max(1, Math.round(testFraction * groups.flat().length));
    let held = 0;
    for (const [at, group] of groups.entries()) {
      const holdOut = held < wanted && at < groups.length - 1;
      if (holdOut) held += group.length;
      for (const row of group) (holdOut ? split.test : split.train).push(row);
    }
  }
  return split;
}

export interface Folds<Row> {
  /** Fold by fold, and then the classes of one group, which no fold can hold out. */
  readonly rows: Row[];
  /** Each fold's place in `rows`. Empty when the rows are too few for two folds. */
  readonly ranges: (readonly [start: number, end: number])[];
}

/** Deals each class's groups round up to `wanted` folds. */
export function stratifiedFolds<Row extends Grouped>(rows: readonly Row[], wanted: number, seed: number): Folds<Row> {
  const classes = shuffledGroups(rows, `folds ${seed}`);
  const divisible = classes.filter((groups) => groups.length > 1);
  const count = divisible.length < 2 ? 0 : Math.min(wanted, Math.max(...divisible.map((groups) => groups.length)));
  if (count === 0) return { rows: classes.flat(2), ranges: [] };
  const dealt = divisible.flatMap((groups) => groups.map((group, at) => ({ group, depth: at / groups.length })));
  // By depth in their classes, so that the start of a fold is a stratified sample of it.
  const folds = Array.from({ length: count }, (_, fold) =>
    dealt
      .filter((_, at) => at % count === fold)
      .sort((a, b) => a.depth - b.depth)
      .flatMap(({ group }) => group),
  );
  let end = 0;
  const ranges = folds.map((fold) => {
    end += fold.length;
    return [end - fold.length, end] as const;
  });
  return { rows: [...folds.flat(), ...classes.filter((groups) => groups.length === 1).flat(2)], ranges };
}

// Ordering by a hash, unlike shuffling, ignores the rows' order and moves few of them when others are added.
function shuffledGroups<Row extends Grouped>(rows: readonly Row[], salt: string): Row[][][] {
  const groups = [...groupBy(rows, (row) => row.group)].map(([group, members]) => ({
    rank: digestOf(`${salt} ${group}`),
    members: members.sort((a, b) => compareText(a.label, b.label) || compareText(a.origin, b.origin)),
  }));
  groups.sort((a, b) => compareText(a.members[0].label, b.members[0].label) || compareText(a.rank, b.rank));
  return [
    ...groupBy(
      groups.map(({ members }) => members),
      ([first]) => first.label,
    ).values(),
  ];
}
