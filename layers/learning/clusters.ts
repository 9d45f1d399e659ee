import { spread } from '../collections.js';
import { argmax, emptyMatrix, type Matrix, rowOf } from './matrix.js';
import { multiply } from './products.js';

const ROUNDS = 3;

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

/** The directions of the clusters that k-means by cosine finds among some of these rows, which have a length of 1. */
export async function clusterCentres(rows: Matrix, members: readonly number[], count: number): Promise<Matrix> {
  let clusters = new Map(spread(members, count).map((row, cluster) => [row, cluster]));
  for (let round = 0; round < ROUNDS; round++) {
    const cosines = await multiply(rows, centresOf(rows, clusters, count), { transposed: true });
    clusters = new Map(members.map((row) => [row, argmax(rowOf(cosines, row))]));
  }
  return centresOf(rows, clusters, count);
}

// An empty cluster's centre is zero.
function centresOf(rows: Matrix, clusters: ReadonlyMap<number, number>, count: number): Matrix {
  const centres = emptyMatrix(count, rows.columns);
  for (const [row, cluster] of clusters) {
    const values = rowOf(rows, row);
    const centre = rowOf(centres, cluster);
    for (let at = 0; at < values.length; at++) centre[at] += values[at];
  }
  return normalize(centres);
}
