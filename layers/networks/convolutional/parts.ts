import { readFile } from 'node:fs/promises';
import type { BuiltNetwork, FeatureGroup } from '../family.js';
import { type MapSource, triangleOf } from '../running/feature-maps.js';
import type { NetworkSpec } from '../spec.js';
import { PAIR_TAPS } from '../taps.js';

/** A conversion for every size and pooling, with one copy of the weights. */
export interface Parts {
  /** From `pixels` to pooled `features`. */
  readonly model: Uint8Array;
  /** An addition that gives it a last output with the second order too. */
  readonly secondOrder: Uint8Array;
  /** An addition to the model that gives the maps that it pools. */
  readonly meanTaps: Uint8Array;
  /** The same for the model with its second order. */
  readonly secondOrderTaps: Uint8Array;
}

export const PAIRS_SOURCE: MapSource = { output: PAIR_TAPS.map, summing: 'pairs', partners: PAIR_TAPS.partners };

// Most of the second order's gain is in this many channels.
const LEAST_PAIRED_CHANNELS = 64;

export function describePairs(width: number): FeatureGroup {
  return { width, leastWidth: Math.min(width, triangleOf(LEAST_PAIRED_CHANNELS)) };
}

/** Picks the parts that a spec needs. With `mapSources`, those include the taps. */
export async function assembleParts(
  { pooling }: NetworkSpec,
  locate: (part: keyof Parts) => Promise<string>,
  mapSources?: readonly MapSource[],
): Promise<BuiltNetwork> {
  const isSecondOrder = pooling === 'second-order';
  return {
    engine: 'onnx',
    path: await locate('model'),
    addition: isSecondOrder ? await locate('secondOrder') : undefined,
    ...(mapSources && {
      taps: await readFile(await locate(isSecondOrder ? 'secondOrderTaps' : 'meanTaps')),
      mapSources,
    }),
  };
}
