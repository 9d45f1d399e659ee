/** Draws the answers of two models whose true accuracies are known, to count how often each verdict is given. */

import { judge, type PairedRow, type Verdict } from '../layers/comparison/compare.js';
import { randomUniform } from '../layers/random.js';

export interface PairOfModels {
  readonly images: number;
  /** The images of a group are mostly right or wrong together. */
  readonly groupSize: number;
  /** The second model's true gain in accuracy. */
  readonly gain: number;
}

// The chance that only the first model is right. That only the second is has this chance plus the gain.
const DISAGREEMENT = 0.05;
const BOTH_WRONG = 0.08;
const SHARE_LIKE_GROUP = 0.8;
// The share of the images that the first model was tested on too.
const ESTABLISHED_SHARE = 0.6;

export function simulateVerdicts(pair: PairOfModels, draws: number = 200): Record<Verdict, number> {
  const counts = { better: 0, worse: 0, 'no clear difference': 0 };
  for (let seed = 1; seed <= draws; seed++)
    counts[judge(drawRows(pair, seed))?.judgement.verdict ?? 'no clear difference']++;
  return counts;
}

function drawRows({ images, groupSize, gain }: PairOfModels, seed: number): PairedRow[] {
  const uniform = randomUniform(seed);
  const groupDraws = Array.from({ length: images / groupSize }, uniform);
  return Array.from({ length: images }, (_, image) => {
    const group = Math.floor(image / groupSize);
    const draw = uniform() < SHARE_LIKE_GROUP ? groupDraws[group] : uniform();
    const isAfterWrong = draw < DISAGREEMENT + BOTH_WRONG;
    const isBeforeWrong = draw >= DISAGREEMENT && draw < 2 * DISAGREEMENT + BOTH_WRONG + gain;
    return {
      origin: String(image),
      group: String(group),
      labels: ['a'],
      before: [isBeforeWrong ? 'b' : 'a'],
      after: [isAfterWrong ? 'b' : 'a'],
      isEstablished: image < ESTABLISHED_SHARE * images,
      // A calibrated model's mistakes are mostly among its unsure answers.
      doubt: uniform() ** (isBeforeWrong ? 0.5 : 3),
    };
  });
}
