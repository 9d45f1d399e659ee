/** A count sketch shortens a vector and nearly keeps its distances: every feature goes to one sum, with a random sign. */

/** A fixed sign for each column. Stored models depend on these. */
export function randomSign(column: number): number {
  return (Math.imul(Math.imul(column + 1, 0x9e3779b1) >>> 15, 0x85ebca6b) >> 31) | 1;
}

/** Adds each feature that has a weight, which includes its sign, to one of the sums in turn. */
export function addToSketch(sums: Float32Array, features: Float32Array, weights: Float32Array): Float32Array {
  for (let start = 0; start < weights.length; start += sums.length) {
    const end = Math.min(start + sums.length, weights.length);
    for (let at = start; at < end; at++) sums[at - start] += features[at] * weights[at];
  }
  return sums;
}
