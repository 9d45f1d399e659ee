import { findBursts, type TwinLimits } from '../drift/bursts.js';
import type { ObservedImage } from '../drift/observed-image.js';

// What a person labels in a few minutes.
const MAX_TO_LABEL = 60;
const MAX_DOUBTFUL = 400;

/** Takes turns between the unusual images, in their order, and the most doubtful. Of near-copies it takes one. */
export async function chooseToLabel(
  images: readonly ObservedImage[],
  unusual: readonly ObservedImage[],
  twins: TwinLimits,
): Promise<ObservedImage[]> {
  const doubtful = images
    .toSorted((a, b) => a.observation.confidence - b.observation.confidence)
    .slice(0, MAX_DOUBTFUL);
  const candidates = [...new Set(doubtful.flatMap((image, at) => [...unusual.slice(at, at + 1), image]))];
  const bursts = await findBursts(
    candidates.map(({ observation }) => observation),
    twins,
  );
  return bursts.slice(0, MAX_TO_LABEL).map(([first]) => candidates[first]);
}
