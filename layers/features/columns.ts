import { sum } from '../collections.js';
import type { FeatureGroup } from '../networks/family.js';
import { layoutOf } from '../networks/layout.js';
import type { FeatureSpec, NetworkSpec } from '../networks/spec.js';

/** Which of a spec's features a head is fitted on. */
export interface Columns {
  /** For each network, the length of its output, and how much of each of its groups is used. */
  readonly networks: readonly { readonly width: number; readonly groups: readonly number[] }[];
  /** The widths of the groups of features that are used. A group is one kind of feature from one network. */
  readonly groups: readonly number[];
}

// These limits allow under a gigabyte of features, and about as much for the optimiser's vectors.
const USUAL_VALUES = 240e6;
const USUAL_PARAMETERS = 2e6;

/** Uses all the features, unless very many rows or classes force it to narrow the groups that allow that. */
export function columnsFor(
  spec: FeatureSpec,
  widthOf: (network: NetworkSpec) => number,
  rows: number,
  classes: number,
): Columns {
  const byNetwork = spec.map((network) => layoutOf(network, widthOf(network)).groups);
  const fixed = sum(byNetwork.flat().map(({ width, leastWidth }) => (leastWidth === undefined ? width : 0)));
  const shareOf = (columns: number): number => Math.floor((columns - fixed) / spec.length);
  const usedOf = ({ width, leastWidth }: FeatureGroup): number => {
    if (leastWidth === undefined) return width;
    const most = Math.min(Math.max(shareOf(USUAL_VALUES / rows), leastWidth), shareOf(USUAL_PARAMETERS / classes));
    // A very narrow group is dropped, because its few columns would get the variance of a whole group.
    return most < leastWidth ? 0 : Math.min(width, most);
  };
  const used = byNetwork.map((groups) => groups.map(usedOf));
  return {
    networks: spec.map((network, at) => ({ width: widthOf(network), groups: used[at] })),
    groups: used.flat().filter((width) => width > 0),
  };
}

/** Coefficients for the used features, with zeros for the others. */
export function widened(coefficients: Float64Array, { networks }: Columns): Float64Array {
  const whole = new Float64Array(sum(networks.map(({ width }) => width)));
  let from = 0;
  let to = 0;
  for (const { width, groups } of networks) {
    const used = sum(groups);
    whole.set(coefficients.subarray(from, from + used), to);
    [from, to] = [from + used, to + width];
  }
  return whole;
}
