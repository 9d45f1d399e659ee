import { spread, sum } from '../collections.js';
import { normalize } from '../learning/clusters.js';
import { randomSign } from '../learning/count-sketch.js';
import { emptyMatrix, type Matrix, rowOf, selectRows } from '../learning/matrix.js';
import { multiply } from '../learning/products.js';
import type { TwinRule } from '../networks/family.js';

/** Calls `visit` with the features of each of some rows, in any order. */
export type FeatureScan = (visit: (row: number, features: Float32Array) => void) => Promise<void>;

/** A row whose twins are looked for. */
export interface Query {
  /** Its row in the embedding. */
  readonly place: number;
  /** How many of the searched rows are of its class. */
  readonly classSize: number;
}

/** A row's most similar rows, the nearest first. */
export interface Neighbours {
  readonly rows: Int32Array;
  readonly cosines: Float32Array;
}

/** The distance to this neighbour shows how dense a row's neighbourhood is. */
export const CROWD_SIZE = 10;
const LEAST_COSINE = 0.55;
// With fewer features, unrelated rows often have a high cosine by chance.
const MIN_FEATURES = 256;
// With many rows, the features are projected to fewer dimensions, to keep to this many values.
const USUAL_VALUES = 8e6;
// At this width, the projection changes a cosine of 0.8 by about 0.02.
const MIN_WIDTH = 384;
const MAX_WIDTH = 2048;
const PAIRS_PER_BLOCK: number = 2 ** 21;
// Enough to measure the share of twins to about a point, on a set of any size.
const MIN_ROWS_COMPARED = 1000;

const MIN_TWINS = 3;
const MIN_TWIN_SHARE = 0.06;
// Up to this share of distinct images look like twins. A leak must exceed it by two standard deviations.
const CHANCE_SHARE = 0.04;

/**
 * A vector of unit length for each row, whose products are the cosines of the features, standardised as those of the
 * `reference` rows. Each of the `groups` of columns counts the same. Undefined if the features are too few to recognise an image by.
 */
export async function embedRows(
  rows: number,
  reference: ReadonlySet<number>,
  groups: readonly number[],
  scan: FeatureScan,
): Promise<Matrix | undefined> {
  const columns = sum(groups);
  if (columns < MIN_FEATURES || reference.size < 2) return undefined;
  const { means, factors } = await measureColumns(reference, groups, scan);
  const width = Math.min(columns, MAX_WIDTH, Math.max(MIN_WIDTH, Math.floor(USUAL_VALUES / reference.size)));
  // A count sketch: every feature goes to one sum, with a fixed random sign.
  const weights = factors.map((factor, at) => factor * randomSign(at));
  const embedding = emptyMatrix(rows, width);
  await scan((row, features) => {
    const sums = rowOf(embedding, row);
    for (let start = 0; start < columns; start += width) {
      const end = Math.min(start + width, columns);
      for (let at = start; at < end; at++) sums[at - start] += (features[at] - means[at]) * weights[at];
    }
  });
  return normalize(embedding);
}

async function measureColumns(
  reference: ReadonlySet<number>,
  groups: readonly number[],
  scan: FeatureScan,
): Promise<{ means: Float64Array; factors: Float64Array }> {
  const sums = new Float64Array(sum(groups));
  const squares = new Float64Array(sums.length);
  const rows = reference.size;
  await scan((row, features) => {
    if (!reference.has(row)) return;
    for (let at = 0; at < sums.length; at++) {
      sums[at] += features[at];
      squares[at] += features[at] * features[at];
    }
  });
  const groupWidths = groups.flatMap((width) => Array<number>(width).fill(width));
  const factors = squares.map((total, at) => {
    const deviations = total - sums[at] ** 2 / rows;
    // Rounding leaves a constant column with a trace of variance.
    return deviations > total * 1e-10 ? 1 / Math.sqrt(deviations * groupWidths[at]) : 0;
  });
  return { means: sums.map((total) => total / rows), factors };
}

/** For each of `queries`, the `count` most similar of `candidates`, leaving out the pairs that `isSkipped`. */
export async function findNeighbours(
  embedding: Matrix,
  queries: readonly Pick<Query, 'place'>[],
  candidates: readonly number[],
  count: number,
  isSkipped: (query: number, candidate: number) => boolean = () => false,
): Promise<Neighbours[]> {
  const searched = selectRows(embedding, candidates);
  const blockRows = Math.max(16, Math.floor(PAIRS_PER_BLOCK / candidates.length));
  const found: Neighbours[] = [];
  for (let start = 0; start < queries.length; start += blockRows) {
    const block = queries.slice(start, start + blockRows).map(({ place }) => place);
    const cosines = await multiply(selectRows(embedding, block), searched, { transposed: true });
    for (const [at, query] of block.entries())
      found.push(keepNearest(rowOf(cosines, at), candidates, count, (candidate) => isSkipped(query, candidate)));
  }
  return found;
}

function keepNearest(
  all: Float32Array,
  candidates: readonly number[],
  count: number,
  isSkipped: (candidate: number) => boolean,
): Neighbours {
  const rows = new Int32Array(count);
  const cosines = new Float32Array(count).fill(Number.NEGATIVE_INFINITY);
  let kept = 0;
  for (let at = 0; at < all.length; at++) {
    if (all[at] <= cosines[count - 1] || isSkipped(candidates[at])) continue;
    let place = Math.min(kept, count - 1);
    for (; place > 0 && cosines[place - 1] < all[at]; place--) {
      cosines[place] = cosines[place - 1];
      rows[place] = rows[place - 1];
    }
    cosines[place] = all[at];
    rows[place] = candidates[at];
    kept = Math.min(kept + 1, count);
  }
  return { rows: rows.subarray(0, kept), cosines: cosines.subarray(0, kept) };
}

/** Whether two rows are very near, or far nearer to each other than the first is to the crowd around it. */
export function areTwins(cosine: number, crowdCosine: number, rule: TwinRule): boolean {
  const standsOut = 1 - cosine < rule.shareOfCrowdDistance * (1 - crowdCosine);
  return cosine > rule.cosine || (cosine > LEAST_COSINE && standsOut);
}

/** The crowd must be of the row's own class: beside other classes, every member of a small one would stand out. */
export function crowdSizeFor({ classSize }: Query): number {
  return Math.max(1, Math.min(CROWD_SIZE, Math.floor(classSize / 2)));
}

export function hasTwin(query: Query, { cosines }: Neighbours, rule: TwinRule): boolean {
  return areTwins(cosines[0], cosines[Math.min(crowdSizeFor(query), cosines.length) - 1], rule);
}

/** Where twins are known to be common, a pair needs to stand out less: most frames of a burst fail the strict rule. */
export function loosen(rule: TwinRule): TwinRule {
  return { ...rule, shareOfCrowdDistance: (1 + rule.shareOfCrowdDistance) / 2 };
}

/** Whether more of the compared rows have a twin than distinct images do. */
function exceedsChance(twins: number, compared: number): boolean {
  const byChance = CHANCE_SHARE * compared;
  return twins >= Math.max(MIN_TWINS, MIN_TWIN_SHARE * compared, byChance + 2 * Math.sqrt(byChance));
}

/** Whether twins are common among `queries`, judging by an even sample of them. */
export async function areTwinsCommon(
  embedding: Matrix,
  queries: readonly Query[],
  candidates: readonly number[],
  rule: TwinRule,
  isSkipped?: (query: number, candidate: number) => boolean,
): Promise<boolean> {
  const sample = spread(queries, MIN_ROWS_COMPARED);
  const neighbours = await findNeighbours(embedding, sample, candidates, CROWD_SIZE, isSkipped);
  const twins = neighbours.filter((each, at) => hasTwin(sample[at], each, rule)).length;
  // When rows are searched among themselves, one pair gives two of them a twin, and is evidence only once.
  const rowsPerPair = candidates.includes(sample[0]?.place) ? 2 : 1;
  return exceedsChance(twins / rowsPerPair, sample.length / rowsPerPair);
}
