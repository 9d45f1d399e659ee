import { sum } from '../../collections.js';
import type { Outcome } from './image-network.js';

/** Several networks' outputs for one image, side by side. */
export function joinOutcomes(outcomes: readonly Outcome[]): Outcome {
  const made = outcomes.filter((outcome) => outcome.error === undefined);
  if (made.length < outcomes.length) return outcomes.find(({ error }) => error !== undefined) as Outcome;
  const widths = made.map(({ values }) => values.length);
  const values = new Float32Array(sum(widths));
  for (const [at, part] of made.entries()) values.set(part.values, sum(widths.slice(0, at)));
  const sketches = made[0].sketches && made.flatMap((part) => part.sketches ?? []);
  return { values, widths, sketches, maps: made[0].maps && made.flatMap(({ maps = [] }) => maps) };
}
