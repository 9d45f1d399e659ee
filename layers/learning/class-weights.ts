import { sum } from '../collections.js';
import type { Targets } from './loss.js';
import type { Matrix } from './matrix.js';

/**
 * The weights for a fit on some of the rows, such that each class has the same share of the total weight as in a fit on
 * all of them. `all` and `some` count the rows for each value of `targets.labels`.
 */
export function reweighted(targets: Targets, all: Float64Array, some: Float64Array): Targets {
  const { classWeights, setWeights, sets } = targets;
  const fraction = sum(some) / sum(all);
  const factor = (inAll: number, inSome: number): number => (inSome === 0 ? 1 : (fraction * inAll) / inSome);
  if (classWeights)
    return { ...targets, classWeights: classWeights.map((weight, label) => weight * factor(all[label], some[label])) };
  if (!setWeights || !sets) return targets;
  const [inAll, inSome] = [all, some].map((counts) => countAbsentAndPresent(sets, counts));
  const values = setWeights.values.map((weight, cell) => {
    const indicator = sets.values[cell];
    const label = cell % sets.columns;
    return weight * factor(inAll[indicator][label], inSome[indicator][label]);
  });
  return { ...targets, setWeights: { ...setWeights, values } };
}

/** For each label, how many rows lack it and how many have it. */
function countAbsentAndPresent({ values, columns }: Matrix, counts: Float64Array): Float64Array[] {
  const totals = [0, 1].map(() => new Float64Array(columns));
  for (const [cell, indicator] of values.entries())
    totals[indicator][cell % columns] += counts[Math.floor(cell / columns)];
  return totals;
}
