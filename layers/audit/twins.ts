import { compareText, groupBy } from '../collections.js';
import { countClasses } from '../datasets/classes.js';
import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import { labelsOf } from '../datasets/label-sets.js';
import type { Matrix } from '../learning/matrix.js';
import type { TwinRule } from '../networks/family.js';
import { counted, grouped } from '../wording.js';
import {
  areTwinsCommon,
  CROWD_SIZE,
  embedRows,
  type FeatureScan,
  findNeighbours,
  hasTwin,
  loosen,
} from './near-duplicates.js';
import { groupTwins, type TwinCandidate } from './twin-groups.js';

/** The features by which twins are recognised: those of the first network, for which the rule's thresholds hold. */
export interface TwinFeatures {
  readonly groups: readonly number[];
  readonly rule: TwinRule;
  readonly scan: FeatureScan;
}

/** The examples' features, in the form in which twins are looked for. Each has its row at its `place`. */
export interface TwinIndex {
  readonly embedding: Matrix;
  readonly rule: TwinRule;
}

export interface TwinPair {
  /** The index of a test row. */
  readonly test: number;
  /** The origin of the nearest training row. */
  readonly nearest: string;
  readonly cosine: number;
}

/** Standardises the features as those of `reference`. Undefined if they are too few to recognise a twin by. */
export async function indexTwins(
  { rows, twinFeatures }: { readonly rows: readonly Grouped[]; readonly twinFeatures: TwinFeatures },
  reference: readonly Grouped[],
): Promise<TwinIndex | undefined> {
  const places = new Set(withoutCopies(reference).map(({ place }) => place));
  const embedding = await embedRows(rows.length, places, twinFeatures.groups, twinFeatures.scan);
  return embedding && { embedding, rule: twinFeatures.rule };
}

/** One row for each picture, in an order that keeps a burst together: its frames have one label and similar names. */
function withoutCopies(rows: readonly Grouped[]): Grouped[] {
  const sorted = rows.toSorted((a, b) => compareText(a.label, b.label) || compareText(a.origin, b.origin));
  return [...groupBy(sorted, ({ original }) => original).values()].map(([first]) => first);
}

/** Gives each row the number of `reference` rows that have its label, or the rarest of its labels. */
function withClassSizes(rows: readonly Grouped[], reference: readonly Grouped[]): TwinCandidate[] {
  const sizes = new Map(countClasses(reference).map(({ label, count }) => [label, count]));
  return rows.map((row) => ({
    ...row,
    classSize: Math.min(reference.length, ...labelsOf(row).map((label) => sizes.get(label) ?? 0)),
  }));
}

/** Puts twins in one group, if they are more common among these rows than chance explains. */
export async function withTwinsGrouped(rows: readonly Grouped[], index?: TwinIndex): Promise<readonly Grouped[]> {
  const distinct = withoutCopies(rows);
  const found = index && (await groupTwins(index.embedding, withClassSizes(distinct, distinct), index.rule));
  if (!found) return rows;
  const renamed = new Map<string, string>();
  for (const members of found) {
    const groups = [...new Set(members.map((member) => distinct[member].group))].sort();
    if (groups.length > 1) for (const group of groups) renamed.set(group, groups[0]);
  }
  return rows.map((row) =>
    renamed.has(row.group) ? { ...row, group: renamed.get(row.group) as string, hasTwin: true } : row,
  );
}

/** Says which of these rows `withTwinsGrouped` has joined, if any. */
export function describeTwinGroups(rows: readonly Grouped[], noun: string): Finding[] {
  const joined = rows.filter((row) => row.hasTwin);
  if (joined.length === 0) return [];
  const groups = counted(new Set(joined.map(({ group }) => group)).size, 'group');
  const message = `${grouped(joined.length)} of the ${counted(rows.length, noun)} have a near twin, such as a crop or another frame of a burst. Graft joined them into ${groups}. A group counts as one in the intervals, and no split that Graft draws divides it. Twins that Graft missed still raise the scores, so give --group-column or --group-pattern if you know the subjects. --no-auto-group turns this off.`;
  return [{ kind: 'grouped', cause: 'twins', message, origins: joined.map(({ origin }) => origin).sort() }];
}

/** The test rows that have a twin among the training rows. Empty unless they are more than chance explains. */
export async function findTwinsAcross(
  { embedding, rule }: TwinIndex,
  train: readonly Grouped[],
  test: readonly Grouped[],
): Promise<TwinPair[]> {
  const distinct = withoutCopies(train);
  const origins = new Map(distinct.map(({ place, origin }) => [place, origin]));
  const candidates = [...origins.keys()];
  const queries = withClassSizes(test, distinct);
  if (!(await areTwinsCommon(embedding, queries, candidates, rule))) return [];
  const neighbours = await findNeighbours(embedding, queries, candidates, CROWD_SIZE);
  return neighbours.flatMap((each, at) =>
    hasTwin(queries[at], each, loosen(rule))
      ? { test: at, nearest: origins.get(each.rows[0]) as string, cosine: each.cosines[0] }
      : [],
  );
}
