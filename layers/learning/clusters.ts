import { spread } from '../collections.js';
import { argmax, emptyMatrix, type Matrix, rowOf } from './matrix.js';
import { multiply } from './products.js';

const ROUNDS = 5;

/** Scales each row to a length of 1, in place. */
export function normalize(matrix: Matrix): Matrix {
  for (let row = 0; row < matrix.rows; row++) {
    const values = rowOf(matrix, row);
    let squares = 0;
    for (let at = 0; at < values.length; at++) squares += values[at] * values[at];
    const factor = 1 / (Math.sqrt(squares) || 1);
    for (let at = 0; at < values.length; at++) values[at] *= factor;
  }
  return matrix;
}

/** The direction of each cluster's rows, among those that `isCounted` passes. An empty cluster's is zero. */
export function centresOf(
  rows: Matrix,
  clusters: Int32Array,
  count: number,
  isCounted: (row: number) => boolean = () => true,
): Matrix {
  const centres = emptyMatrix(count, rows.columns);
  for (const [row, cluster] of clusters.entries()) {
    if (cluster < 0 || !isCounted(row)) continue;
    const [values, centre] = [rowOf(rows, row), rowOf(centres, cluster)];
    for (let at = 0; at < values.length; at++) centre[at] += values[at];
  }
  return normalize(centres);
}

/** k-means by cosine on rows of length 1, from evenly spaced rows. It gives each row's cluster. */
export async function cluster(rows: Matrix, count: number): Promise<Int32Array> {
  let clusters = new Int32Array(rows.rows).fill(-1);
  for (const [at, row] of spread([...clusters.keys()], count).entries()) clusters[row] = at;
  for (let round = 0; round < ROUNDS; round++) {
    const cosines = await multiply(rows, centresOf(rows, clusters, count), { transposed: true });
    clusters = clusters.map((_, row) => argmax(rowOf(cosines, row)));
  }
  return clusters;
}
