import { type Pool, sumOver } from './permutation-test.js';

const MAX_GROUPS = 4;
const MIN_MEMBERS = 4;
// A group after the first must exceed the batch's usual share of a neighbourhood by this many standard deviations.
const LEAST_EXCESS = 2.5;

/**
 * The groups of similar images in the batch that have the fewest like them in the reference, the oddest first. Each
 * lists indices into the batch, from its most typical image.
 */
export function findOddGroups({ firstOfBatch, neighbourhoods, novelty, doubt }: Pool): number[][] {
  const isNew = Float32Array.from(novelty, (_, place) => Number(place >= firstOfBatch));
  const oddness = isNew.map((own, place) => own * (2 + novelty[place] + doubt[place]));
  const around = Float32Array.from(neighbourhoods, (members) => sumOver(oddness, members));
  const seeds = [...around.keys()].slice(firstOfBatch).sort((a, b) => around[b] - around[a]);
  const share = seeds.length / isNew.length;
  const { length } = neighbourhoods[0];
  const crowd = Math.min(length * share + LEAST_EXCESS * Math.sqrt(length * share * (1 - share)), length);
  const taken = new Set<number>();
  const groups: number[][] = [];
  for (const seed of seeds) {
    const members = [...neighbourhoods[seed]].filter((place) => isNew[place]);
    // A neighbourhood that overlaps an earlier group would show the same thing again.
    const isRepeat = members.some((place) => taken.has(place));
    if (isRepeat || members.length < (groups.length === 0 ? MIN_MEMBERS : crowd)) continue;
    for (const place of members) taken.add(place);
    if (groups.push(members.map((place) => place - firstOfBatch)) === MAX_GROUPS) break;
  }
  return groups;
}
