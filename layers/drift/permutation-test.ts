/**
 * Tests whether a batch is like the reference. It swaps images between the two only within a predicted class, so a
 * different mix of the classes is no evidence.
 */

import { findNeighbours } from '../audit/near-duplicates.js';
import { groupBy, mean, sum } from '../collections.js';
import { randomUniform } from '../random.js';
import { type Observation, stackDirections } from './observation.js';

/** The reference's images, and then the batch's. */
export interface Pool {
  readonly firstOfBatch: number;
  /** The indices of each predicted class. */
  readonly strata: readonly (readonly number[])[];
  /** 1 for an image of the batch and 0 for others, less the mean of that in its class. */
  readonly sides: Float32Array;
  /** Each image's index, and those of its nearest. */
  readonly neighbourhoods: readonly Int32Array[];
  /** The standard deviation of the sum of each neighbourhood's `sides`. */
  readonly deviations: Float32Array;
  /** Ranks from 0 to 1: how far each image is from the reference, and how unsure the model is of it. */
  readonly novelty: Float32Array;
  readonly doubt: Float32Array;
}

const NEIGHBOURS = 16;
const NEAREST_IN_REFERENCE = 5;
const PERMUTATIONS = { first: 100, all: 1000 } as const;
// After the first permutations, a p-value above this will not fall to any level that matters.
const HOPELESS = 0.3;
const TAIL_SHARE = 0.05;
// Makes up for the error in the fitted tail.
const TAIL_MARGIN = 1.25;

export async function poolImages(reference: readonly Observation[], batch: readonly Observation[]): Promise<Pool> {
  const all = [...reference, ...batch];
  const places = [...all.keys()];
  const strata = [...groupBy(places, (place) => all[place].classes.join()).values()];
  const sides = new Float32Array(all.length);
  const variances = new Float32Array(all.length);
  for (const members of strata) {
    const share = mean(members.map((place) => Number(place >= reference.length)));
    for (const place of members) {
      sides[place] = Number(place >= reference.length) - share;
      variances[place] = share * (1 - share);
    }
  }

  const directions = stackDirections(all);
  const queries = places.map((place) => ({ place }));
  const nearest = await findNeighbours(directions, queries, places, NEIGHBOURS + 1);
  const inReference = await findNeighbours(directions, queries, [...reference.keys()], NEAREST_IN_REFERENCE, Object.is);
  const neighbourhoods = nearest.map(({ rows }) => rows);
  return {
    firstOfBatch: reference.length,
    strata,
    sides,
    neighbourhoods,
    // The half keeps a neighbourhood in which little can be swapped from standing out.
    deviations: Float32Array.from(neighbourhoods, (members) => Math.sqrt(sumOver(variances, members) + 0.5)),
    novelty: rank(inReference.map(({ cosines }) => -sum(cosines))),
    doubt: rank(all.map(({ confidence }) => -confidence)),
  };
}

/** The share of the values that are lower than each. */
function rank(values: readonly number[]): Float32Array {
  const sorted = values.toSorted((a, b) => b - a);
  const shares = new Map(sorted.map((value, at) => [value, 1 - (at + 1) / values.length]));
  return Float32Array.from(values, (value) => shares.get(value) as number);
}

export function sumOver(values: Float32Array, members: Int32Array): number {
  let total = 0;
  for (let at = 0; at < members.length; at++) total += values[members[at]];
  return total;
}

/** How much the batch crowds into some neighbourhoods, how novel it is, and how doubtful. */
function measure({ neighbourhoods, deviations, novelty, doubt }: Pool, sides: Float32Array): number[] {
  const totals = [0, 0, 0];
  for (let place = 0; place < sides.length; place++) {
    const excess = Math.max(sumOver(sides, neighbourhoods[place]) / deviations[place], 0);
    totals[0] += excess * excess * excess * excess;
    totals[1] += sides[place] * novelty[place];
    totals[2] += sides[place] * doubt[place];
  }
  return totals;
}

const WEIGHTS: readonly number[] = [1, 0.5, 0.5];

/** The chance of a batch this unlike the reference, if both were drawn from the same images. */
export function computePValue(pool: Pool): number {
  const random = randomUniform(1);
  const sides = pool.sides.slice();
  const observed = measure(pool, sides);
  const permuted: number[][] = [];
  const permute = (count: number): number => {
    while (permuted.length < count) {
      for (const members of pool.strata) shuffle(sides, members, random);
      permuted.push(measure(pool, sides));
    }
    return compare(observed, permuted);
  };
  const rough = permute(PERMUTATIONS.first);
  return rough > HOPELESS ? rough : permute(PERMUTATIONS.all);
}

function shuffle(values: Float32Array, members: readonly number[], random: () => number): void {
  for (let at = members.length - 1; at > 0; at--) {
    const other = members[Math.floor(random() * (at + 1))];
    const value = values[other];
    values[other] = values[members[at]];
    values[members[at]] = value;
  }
}

function compare(observed: readonly number[], permuted: readonly (readonly number[])[]): number {
  const factors = WEIGHTS.map((weight, at) => {
    const values = permuted.map((totals) => totals[at]);
    const centre = mean(values);
    return weight / Math.max(Math.sqrt(mean(values.map((value) => (value - centre) ** 2))), 1e-3);
  });
  const combine = (totals: readonly number[]): number => sum(totals.map((total, at) => total * factors[at]));
  const score = combine(observed);
  const scores = permuted.map(combine).sort((a, b) => b - a);
  const higher = scores.filter((each) => each >= score).length;
  if (higher > 0) return (higher + 1) / (scores.length + 1);
  // A stream needs smaller p-values than permutations can give, so an exponential tail goes on from the highest.
  const tail = scores.slice(0, TAIL_SHARE * scores.length);
  const scale = TAIL_MARGIN * (mean(tail) - scores[tail.length]);
  return Math.exp((scores[0] - score) / scale) / (scores.length + 1);
}
