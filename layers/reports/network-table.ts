import type { NetworkScore } from '../training/network-scores.js';
import { percent } from '../wording.js';

/** A header and a row for each network. The first column is text. */
export function networkTable(scores: readonly NetworkScore[]): string[][] {
  const rows = scores.map(({ backbone, accuracy, logLoss, secondsPerImage, weight }) => [
    backbone,
    percent(accuracy),
    logLoss.toFixed(3),
    secondsPerImage === undefined ? '-' : `${Math.round(1000 * secondsPerImage)} ms`,
    weight > 0 ? percent(weight) : 'left out',
  ]);
  return [['Network', 'Accuracy alone', 'Log loss alone', 'Time for an image', 'Weight'], ...rows];
}
