/**
 * A model stores perceptual hashes of its training images, so that an evaluation recognises resized and re-saved
 * copies.
 */

import { groupBy } from '../collections.js';
import { PROJECTIONS, projectionsOf } from './duplicates.js';

/**
 * A byte for each projection of an image's brightness (see `projectionsOf`), and then its mean red, green and blue. The
 * picture cannot be reconstructed from it.
 */
type Hash = Uint8Array;

const HASH_BYTES: number = PROJECTIONS + 3;
// The scale at which projections are rounded to bytes. They have a standard deviation of about 1.
const LEVELS_PER_UNIT = 32;
// How far two matching hashes may differ, in byte levels: as a root mean square over the projections, and in each mean
// colour.
const MAX_PATTERN_CHANGE = 1.5;
const MAX_COLOUR_CHANGE = 12;
const MAX_SQUARES: number = PROJECTIONS * MAX_PATTERN_CHANGE ** 2;
// How far the first bytes of two matching hashes may differ: four standard deviations of one projection's change.
const MAX_FIRST_CHANGE: number = 4 * MAX_PATTERN_CHANGE;

/** This many hashes add 720 kB to a model's file. */
export const MAX_HASHED_PICTURES = 20_000;

/**
 * The pictures' hashes, in base64. Hashes that match each other are left out: such pictures are so alike that an
 * unrelated new one might match too.
 */
export function packPictureHashes(sketches: readonly Uint8Array[]): string {
  const hashes = sketches.map(hashOf).sort(Buffer.compare);
  const hasMatch = matcherOf(hashes);
  return Buffer.concat(hashes.filter((hash) => !hasMatch(hash))).toString('base64');
}

/** Tells whether a sketch is of one of the packed pictures. */
export function pictureMatcher(packed: string): (sketch: Uint8Array) => boolean {
  const bytes = Buffer.from(packed, 'base64');
  const hasMatch = matcherOf(
    Array.from({ length: bytes.length / HASH_BYTES }, (_, at) =>
      bytes.subarray(at * HASH_BYTES, (at + 1) * HASH_BYTES),
    ),
  );
  return (sketch: Uint8Array): boolean => hasMatch(hashOf(sketch));
}

function hashOf(sketch: Uint8Array): Hash {
  const colours = [0, 0, 0];
  for (let at = 0; at < sketch.length; at++) colours[at % 3] += (3 * sketch[at]) / sketch.length;
  const levels = projectionsOf(sketch).map((value) => 128 + value * LEVELS_PER_UNIT);
  return new Uint8Array(Uint8ClampedArray.of(...levels, ...colours).buffer);
}

/**
 * Gives a test of whether a hash matches any of `hashes` but itself. For speed, it compares only those whose first byte
 * is close.
 */
function matcherOf(hashes: readonly Hash[]): (hash: Hash) => boolean {
  const byFirst = groupBy(hashes, (hash) => hash[0]);
  return (hash: Hash): boolean => {
    for (let first = hash[0] - MAX_FIRST_CHANGE; first <= hash[0] + MAX_FIRST_CHANGE; first++)
      if (byFirst.get(first)?.some((other) => other !== hash && isMatch(hash, other))) return true;
    return false;
  };
}

function isMatch(a: Hash, b: Hash): boolean {
  let squares = 0;
  for (let at = 0; at < PROJECTIONS; at++) {
    squares += (a[at] - b[at]) ** 2;
    if (squares > MAX_SQUARES) return false;
  }
  return a.every((level, at) => at < PROJECTIONS || Math.abs(level - b[at]) <= MAX_COLOUR_CHANGE);
}
