import type { RowRange } from './loss-kernel.js';
import { argmax, emptyMatrix, type Matrix, rowOf } from './matrix.js';
import { logLoss } from './metrics.js';
import type { Regression, RegressionSettings } from './regression.js';

/** One strength that cross-validation tried, scored on held-out training rows. */
export interface Trial {
  readonly regParam: number;
  readonly logLoss: number;
  readonly accuracy: number;
}

export interface Choice {
  readonly regParam: number;
  readonly trials: readonly Trial[];
}

/** From strong to weak, so that each fit starts from the one before. */
export const REG_PARAM_PATH: readonly number[] = [3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001];

// Ranking strengths needs far less exact fits than the final one.
const ROUGH = { tol: 1e-3, maxIter: 30, patience: 2 } as const;

/**
 * Walks down the path until the held-out log loss rises, and takes the strength where it was lowest.
 * The folds follow each other from row 0; rows after the last one are always trained on.
 */
export async function chooseRegParam(
  regression: Regression,
  folds: readonly RowRange[],
  settings: Omit<RegressionSettings, 'regParam'>,
  onFit: (fits: number) => void = () => {},
): Promise<Choice> {
  const { features, classes } = regression.rows;
  const labels = regression.rows.labels.subarray(0, folds[folds.length - 1][1]);
  const heldOut = emptyMatrix(labels.length, classes);
  const positions: Float64Array[] = [];
  const trials: Trial[] = [];
  for (const regParam of REG_PARAM_PATH) {
    const rough = { ...settings, regParam, tol: ROUGH.tol, maxIter: Math.min(settings.maxIter, ROUGH.maxIter) };
    for (const [fold, [start, end]] of folds.entries()) {
      const ranges: RowRange[] = [
        [0, start],
        [end, features.rows],
      ];
      const fit = await regression.fit(rough, { ranges, start: positions[fold], patience: ROUGH.patience });
      positions[fold] = fit.position;
      heldOut.values.set((await regression.probabilities(fit.position, [start, end])).values, start * classes);
      onFit(trials.length * folds.length + fold + 1);
    }
    const previous = trials.at(-1);
    const trial = { regParam, logLoss: logLoss(heldOut, labels), accuracy: accuracyOf(heldOut, labels) };
    trials.push(trial);
    // The margin lets the walk cross the flat start of an L1 path, where every coefficient is zero.
    if (previous && trial.logLoss > previous.logLoss * 1.001) break;
  }
  return { regParam: trials[argmax(trials.map((trial) => -trial.logLoss))].regParam, trials };
}

function accuracyOf(probabilities: Matrix, labels: Int32Array): number {
  return labels.filter((label, row) => argmax(rowOf(probabilities, row)) === label).length / labels.length;
}
