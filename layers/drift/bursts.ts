/** Near-copies, such as the frames of a burst, would pass for a dense group of new images. So each set counts once. */

import { groupBy } from '../collections.js';
import { DisjointSets } from '../disjoint-sets.js';
import { argmax, type Matrix, rowOf } from '../learning/matrix.js';
import { multiply } from '../learning/products.js';
import { type Observation, stackDirections } from './observation.js';

/** Twins must pass both limits. All the images of a new kind lie in one direction, but are as far apart as usual. */
export interface TwinLimits {
  readonly cosine: number;
  readonly distance: number;
}

// These shares of distinct images fail each limit with their nearest image.
const FAILING_SHARES = { cosine: 0.95, distance: 0.6 } as const;
const MAX_TWIN_COSINE = 0.9;

function compareAll(rows: readonly Observation[], columns: readonly Observation[] = rows): Promise<Matrix> {
  return multiply(stackDirections(rows), stackDirections(columns), { transposed: true, onOneThread: true });
}

function measureDistance(a: Observation, b: Observation, cosine: number): number {
  return Math.sqrt(Math.max(a.length ** 2 + b.length ** 2 - 2 * a.length * b.length * cosine, 0));
}

/** What makes two images of this kind near-copies. */
export async function chooseTwinLimits(distinct: readonly Observation[]): Promise<TwinLimits> {
  const cosines = await compareAll(distinct);
  const nearest = distinct.map((own, row) => {
    const others = rowOf(cosines, row).fill(-1, row, row + 1);
    const other = argmax(others);
    return { cosine: others[other], distance: measureDistance(own, distinct[other], others[other]) };
  });
  const findQuantile = (measure: keyof TwinLimits, share: number): number =>
    Number(
      nearest
        .map((pair) => pair[measure])
        .sort((a, b) => a - b)
        [Math.floor(share * nearest.length)].toFixed(4),
    );
  return {
    cosine: Math.min(findQuantile('cosine', FAILING_SHARES.cosine), MAX_TWIN_COSINE),
    distance: findQuantile('distance', 1 - FAILING_SHARES.distance),
  };
}

/** The indices of each set of near-copies, or of one subject. An image with no twin is a set of one. */
export async function findBursts(observations: readonly Observation[], limits: TwinLimits): Promise<number[][]> {
  const cosines = await compareAll(observations);
  const areTwins = (a: Observation, b: Observation, cosine: number): boolean =>
    (cosine > limits.cosine && measureDistance(a, b, cosine) <= limits.distance) ||
    (a.group !== undefined && a.group === b.group);
  const sets = new DisjointSets(observations.length);
  for (const [row, own] of observations.entries()) {
    const others = rowOf(cosines, row);
    for (let other = 0; other < row; other++)
      if (areTwins(own, observations[other], others[other])) sets.join(row, other);
  }
  return [...groupBy(observations.keys(), (row) => sets.rootOf(row)).values()];
}

/**
 * Parts the sets whose images are farther from the reference than any of its own. Very dark or blank images all look like
 * copies of each other, and are no burst.
 */
export async function partStrangeBursts(
  bursts: readonly number[][],
  batch: readonly Observation[],
  known: readonly Observation[],
): Promise<number[][]> {
  const firsts = bursts.map(([first]) => batch[first]);
  const all = [...known, ...firsts];
  const cosines = await compareAll(all, known);
  const distances = all.map((own, row) =>
    Math.min(...known.flatMap((other, at) => (at === row ? [] : measureDistance(own, other, rowOf(cosines, row)[at])))),
  );
  const farthest = Math.max(...distances.slice(0, known.length));
  return bursts.flatMap((members, at) =>
    distances[known.length + at] > farthest ? members.map((member) => [member]) : [members],
  );
}
