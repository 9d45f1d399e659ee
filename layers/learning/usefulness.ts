/**
 * Which rows are most worth labelling. Labels are taken to vary smoothly with the features, as a Gaussian process does,
 * so that one label also tells of the rows like it. Each pick is the row that most lowers the variance that is left,
 * counted by how unsure the model is of each row. That avoids rows like the labelled or just-picked ones, and outliers.
 */

import { cholesky } from './cholesky.js';
import { normalize } from './clusters.js';
import { argmax, dot, emptyMatrix, type Matrix, rowOf, rowsOf } from './matrix.js';
import { multiply } from './products.js';
import { standardizeInPlace } from './standardize.js';

// The part of a label that the features cannot tell, against a variance of 1 for the rest.
const NOISE = 0.3;

/**
 * Up to `count` candidates, the most useful first. `features` has a row for each uncertainty and then the labelled
 * rows. It is overwritten.
 */
export async function mostUseful(
  features: Matrix,
  uncertainties: readonly number[],
  count: number,
  groups?: readonly number[],
): Promise<number[]> {
  standardizeInPlace(features, groups);
  normalize(features);
  const { length } = uncertainties;
  const covariance = await covarianceGiven(rowsOf(features, 0, length), rowsOf(features, length, features.rows));
  const weights = Float32Array.from(uncertainties);
  const picked: number[] = [];
  while (picked.length < Math.min(count, length)) {
    const gains = weights.map((_, row) => gainOf(rowOf(covariance, row), row, weights));
    for (const row of picked) gains[row] = -1;
    picked.push(argmax(gains));
    observe(covariance, picked[picked.length - 1]);
  }
  return picked;
}

async function covarianceGiven(candidates: Matrix, labelled: Matrix): Promise<Matrix> {
  const prior = await multiply(candidates, candidates, { transposed: true });
  const factor = labelled.rows > 0 && cholesky(await multiply(labelled, labelled, { transposed: true }), NOISE);
  if (!factor) return prior;
  const cosines = await multiply(candidates, labelled, { transposed: true });
  const whitened = emptyMatrix(candidates.rows, labelled.rows);
  for (let row = 0; row < candidates.rows; row++) {
    // Forward substitution.
    const solved = new Float64Array(rowOf(cosines, row));
    for (let at = 0; at < solved.length; at++) {
      const line = rowOf(factor, at);
      solved[at] = (solved[at] - dot(line.subarray(0, at), solved)) / line[at];
    }
    rowOf(whitened, row).set(solved);
  }
  const known = await multiply(whitened, whitened, { transposed: true });
  return { ...prior, values: prior.values.map((value, at) => value - known.values[at]) };
}

function gainOf(covariances: Float32Array, own: number, weights: Float32Array): number {
  let total = 0;
  for (let at = 0; at < covariances.length; at++) total += weights[at] * covariances[at] * covariances[at];
  return total / (covariances[own] + NOISE);
}

/** Leaves the covariance as it would be once this row's label is known. */
function observe(covariance: Matrix, observed: number): void {
  const shared = rowOf(covariance, observed).slice();
  for (let row = 0; row < covariance.rows; row++) {
    const line = rowOf(covariance, row);
    const factor = shared[row] / (shared[observed] + NOISE);
    for (let at = 0; at < line.length; at++) line[at] -= factor * shared[at];
  }
}
