/** Counts of rows that score at or above each distinct score, from the highest down. */
export interface Ranking {
  readonly truePositives: readonly number[];
  readonly falsePositives: readonly number[];
  readonly positives: number;
  readonly negatives: number;
}

export function rank(scores: ArrayLike<number>, isPositive: (row: number) => boolean): Ranking {
  // Sorting typed arrays of values is many times faster than sorting rows by them.
  const all = Float64Array.from(scores);
  const hits = all.filter((_, row) => isPositive(row)).sort();
  all.sort();
  const truePositives: number[] = [];
  const falsePositives: number[] = [];
  for (let at = all.length - 1, hit = hits.length; at >= 0; at--) {
    if (at > 0 && all[at - 1] === all[at]) continue;
    while (hit > 0 && hits[hit - 1] >= all[at]) hit--;
    truePositives.push(hits.length - hit);
    falsePositives.push(all.length - at - (hits.length - hit));
  }
  return { truePositives, falsePositives, positives: hits.length, negatives: all.length - hits.length };
}

export type Point = readonly [x: number, y: number];

export function rocPoints({ truePositives, falsePositives, positives, negatives }: Ranking): Point[] {
  return [[0, 0], ...truePositives.map((hits, at): Point => [falsePositives[at] / negatives, hits / positives])];
}

/** As Spark draws it: recall against precision, starting level with the first point. */
export function precisionRecallPoints({ truePositives, falsePositives, positives }: Ranking): Point[] {
  const points = truePositives.map((hits, at): Point => [hits / positives, hits / (hits + falsePositives[at])]);
  return [[0, points[0][1]], ...points];
}

export function areaUnder(points: readonly Point[]): number {
  let area = 0;
  for (let at = 1; at < points.length; at++) {
    area += ((points[at][0] - points[at - 1][0]) * (points[at][1] + points[at - 1][1])) / 2;
  }
  return area;
}

/** Drops the points of a rising curve that lie within `spacing` of the last one kept. */
export function thin(points: readonly Point[], spacing: number): Point[] {
  let reached = Number.NEGATIVE_INFINITY;
  return points.filter(([x, y], at) => {
    if (x + y - reached < spacing && at < points.length - 1) return false;
    reached = x + y;
    return true;
  });
}

/** As scikit-learn has it: the precision at each step, weighted by the recall that the step gains. */
export function averagePrecision({ truePositives, falsePositives, positives }: Ranking): number {
  return truePositives.reduce((total, hits, at) => {
    const gained = hits - (truePositives[at - 1] ?? 0);
    return total + (gained / positives) * (hits / (hits + falsePositives[at]));
  }, 0);
}
