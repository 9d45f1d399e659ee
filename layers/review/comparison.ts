import { sum } from '../collections.js';
import type { ModelComparison } from '../contracts/review.js';
import { isSameSet } from '../run/label-table.js';
import type { RunImage, TrainedRun } from './trained-run.js';

const CHANCE = 0.05;

/** Scores both runs on the test images that they share, by the later one's labels. Undefined if they share none. */
export function compareModels(before: TrainedRun, after: TrainedRun): ModelComparison | undefined {
  const shared = after.images.filter(
    ({ origin, isTest }) => isTest && before.predicted.has(origin) && after.predicted.has(origin),
  );
  if (shared.length === 0) return undefined;
  const isRight = ({ predicted }: TrainedRun, { origin, labels }: RunImage): boolean =>
    isSameSet(predicted.get(origin), labels);
  const gained = shared.filter((image) => isRight(after, image) && !isRight(before, image)).length;
  const lost = shared.filter((image) => isRight(before, image) && !isRight(after, image)).length;
  return {
    before: microF1(before, shared),
    after: microF1(after, shared),
    tested: shared.length,
    gained,
    lost,
    isClear: signTest(gained, lost) < CHANCE,
  };
}

// Micro-averaged F1, which equals the accuracy when each image has one label.
function microF1({ predicted }: TrainedRun, images: readonly RunImage[]): number {
  const givenTo = ({ origin }: RunImage): readonly string[] => predicted.get(origin) ?? [];
  const hits = sum(images.map((image) => givenTo(image).filter((label) => image.labels.includes(label)).length));
  return (2 * hits) / (sum(images.map((image) => givenTo(image).length + image.labels.length)) || 1);
}

/** The chance that a fair coin splits at least so unevenly: McNemar's exact test. */
export function signTest(gained: number, lost: number): number {
  const tosses = gained + lost;
  // In logarithms, since 2 to the power of many tosses overflows.
  let [logChance, tail] = [-tosses * Math.LN2, 0];
  for (let heads = 0; heads <= Math.min(gained, lost); heads++) {
    tail += Math.exp(logChance);
    logChance += Math.log((tosses - heads) / (heads + 1));
  }
  return Math.min(2 * tail, 1);
}
