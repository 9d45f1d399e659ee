import { chunked, groupBy } from '../collections.js';
import { DisjointSets } from '../disjoint-sets.js';
import type { Matrix } from '../learning/matrix.js';
import type { TwinRule } from '../networks/family.js';
import {
  areTwins,
  areTwinsCommon,
  crowdSizeFor,
  findNeighbours,
  loosen,
  type Neighbours,
  type Query,
} from './near-duplicates.js';

/** What is known of a row before its features are looked at. */
export interface TwinCandidate extends Query {
  readonly group: string;
  readonly label: string;
}

interface Link {
  readonly a: number;
  readonly b: number;
  readonly cosine: number;
}

// Enough to see past a row's own burst to the crowd around it.
const NEIGHBOURS = 64;
// Comparing all pairs of a larger set would take minutes, so it is searched in parts of this size.
const MAX_ROWS_SEARCHED = 10_000;
// Twins that make up more of a class than this, such as parts on one conveyor belt, would leave too little to split.
const MAX_CLASS_SHARE = 3 / 4;
// Loose links form chains, so they may not grow a group past this share of its class.
const MAX_LOOSE_CLASS_SHARE = 1 / 3;
const LOOSE_ROUNDS = 3;

/**
 * Joins the groups that hold twins, such as crops of one photo or frames of one burst, and returns the indices of the
 * rows of each resulting group. Undefined if twins are no more common than chance explains. Rows that are likely to be
 * twins should be near each other in `rows`.
 */
export async function groupTwins(
  embedding: Matrix,
  rows: readonly TwinCandidate[],
  rule: TwinRule,
): Promise<number[][] | undefined> {
  const neighbours = await searchIfCommon(embedding, rows, rule);
  if (!neighbours) return undefined;
  const groups = groupsAsGiven(rows);

  const strict = findLinks(rows, neighbours, groups, () => rule);
  const crowded = findCrowded(rows, strict);
  for (const { a, b } of strict) if (!crowded.has(a)) groups.join(a, b);

  // Each round measures the crowd without the twins that are already known, which lets further ones stand out.
  const loose = loosen(rule);
  for (let round = 0; round < LOOSE_ROUNDS; round++) {
    for (const link of findLinks(rows, neighbours, groups, (a, b) =>
      rows[a].label === rows[b].label ? loose : rule,
    )) {
      const limit = MAX_LOOSE_CLASS_SHARE * Math.min(rows[link.a].classSize, rows[link.b].classSize);
      if (groups.sizeOf(link.a) + groups.sizeOf(link.b) <= limit) groups.join(link.a, link.b);
    }
  }
  return [...groupBy(rows.keys(), (row) => groups.rootOf(row)).values()];
}

/** Each row's neighbours outside its group, as indices into `rows`. */
async function searchIfCommon(
  embedding: Matrix,
  rows: readonly TwinCandidate[],
  rule: TwinRule,
): Promise<Neighbours[] | undefined> {
  const places = rows.map(({ place }) => place);
  const indices = new Int32Array(embedding.rows);
  for (const [index, place] of places.entries()) indices[place] = index;
  const isSameGroup = (a: number, b: number): boolean => rows[indices[a]].group === rows[indices[b]].group;
  if (!(await areTwinsCommon(embedding, rows, places, rule, isSameGroup))) return undefined;
  const parts = chunked(rows, Math.ceil(places.length / Math.ceil(places.length / MAX_ROWS_SEARCHED)));
  const found: Neighbours[][] = [];
  for (const part of parts)
    found.push(
      await findNeighbours(
        embedding,
        part,
        part.map(({ place }) => place),
        NEIGHBOURS,
        isSameGroup,
      ),
    );
  return found.flat().map((each) => ({ ...each, rows: each.rows.map((place) => indices[place]) }));
}

function groupsAsGiven(rows: readonly TwinCandidate[]): DisjointSets {
  const groups = new DisjointSets(rows.length);
  for (const members of groupBy(rows.keys(), (row) => rows[row].group).values())
    for (const member of members) groups.join(member, members[0]);
  return groups;
}

/** The links between groups, the closest first. A group counts as one neighbour, at the distance of its nearest row. */
function findLinks(
  queries: readonly Query[],
  neighbours: readonly Neighbours[],
  groups: DisjointSets,
  ruleFor: (a: number, b: number) => TwinRule,
): Link[] {
  const links = neighbours.flatMap(({ rows, cosines }, a) => {
    const seen = new Set([groups.rootOf(a)]);
    const nearest: Link[] = [];
    let crowdCosine = 0;
    for (let at = 0; at < rows.length && nearest.length < crowdSizeFor(queries[a]); at++) {
      crowdCosine = cosines[at];
      if (!seen.has(groups.rootOf(rows[at]))) nearest.push({ a, b: rows[at], cosine: cosines[at] });
      seen.add(groups.rootOf(rows[at]));
    }
    return nearest.filter(({ b, cosine }) => areTwins(cosine, crowdCosine, ruleFor(a, b)));
  });
  return links.sort((first, second) => second.cosine - first.cosine);
}

/** The rows that these links would put in a group with nearly all of a class. */
function findCrowded(rows: readonly TwinCandidate[], links: readonly Link[]): Set<number> {
  const linked = groupsAsGiven(rows);
  for (const { a, b } of links) linked.join(a, b);
  const isCrowd = (members: readonly number[]): boolean =>
    [...groupBy(members, (row) => rows[row].label).values()].some(
      (same) => same.length > 1 && same.length > MAX_CLASS_SHARE * rows[same[0]].classSize,
    );
  return new Set([...groupBy(rows.keys(), (row) => linked.rootOf(row)).values()].filter(isCrowd).flat());
}
