import { groupBy } from '../collections.js';
import { type Matrix, rowOf } from './matrix.js';

/**
 * Joins sets of rows into `count` clusters by Ward's method, given the products of all the rows. Each result lists the
 * rows of one cluster.
 */
function clusterByWard(gram: Matrix, sets: readonly (readonly number[])[], count: number): number[][] {
  const cosine = (a: number, b: number): number =>
    rowOf(gram, a)[b] / (Math.sqrt(rowOf(gram, a)[a] * rowOf(gram, b)[b]) || 1);
  // The sum of the cosines between each two clusters' rows.
  const sums = sets.map((own) =>
    sets.map((other) => own.reduce((total, a) => other.reduce((sum, b) => sum + cosine(a, b), total), 0)),
  );
  const clusters = new Map(sets.map((members, at) => [at, [...members]]));
  const costOf = (a: number, m: number, b: number, n: number): number =>
    ((m * n) / (m + n)) * (sums[a][a] / m ** 2 + sums[b][b] / n ** 2 - (2 * sums[a][b]) / (m * n));
  while (clusters.size > count) {
    let best = { cost: Number.POSITIVE_INFINITY, kept: 0, joined: 0 };
    for (const [kept, own] of clusters) {
      for (const [joined, other] of clusters) {
        if (joined >= kept) break;
        const cost = costOf(kept, own.length, joined, other.length);
        if (cost < best.cost) best = { cost, kept, joined };
      }
    }
    const { kept, joined } = best;
    for (const row of sums) row[kept] += row[joined];
    sums[kept] = sums[kept].map((value, at) => value + sums[joined][at]);
    clusters.get(kept)?.push(...(clusters.get(joined) as number[]));
    clusters.delete(joined);
  }
  return [...clusters.values()];
}

/**
 * Deals each class's groups into `count` folds, and gives each row's fold. With `gram`, groups that look alike stay
 * together too.
 */
export function dealIntoFolds(labels: Int32Array, groups: readonly string[], count: number, gram?: Matrix): Int32Array {
  const folds = new Int32Array(labels.length);
  const sets = [...groupBy(labels.keys(), (row) => groups[row]).values()];
  let dealt = 0;
  for (const own of groupBy(sets, ([first]) => labels[first]).values()) {
    for (const members of gram ? clusterByWard(gram, own, count) : own) {
      for (const row of members) folds[row] = dealt % count;
      dealt++;
    }
  }
  return folds;
}
