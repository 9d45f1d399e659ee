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
  /** From strong to weak. */
  readonly trials: readonly Trial[];
}

interface Attempt extends Trial {
  /** Each fold's fit, for the next strength to start from. */
  readonly positions: readonly Float64Array[];
}

const REG_PARAM_PATH: readonly number[] = [10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001];

// The best strength falls as rows are added. This one times the rows is a little stronger than is usually best.
const FIRST_STRENGTH_TIMES_ROWS = 60;
// Ranking strengths needs far less exact fits than the final one.
const ROUGH = { tol: 1e-3, maxIter: 30, patience: 2 } as const;
// Where the classes part cleanly, the loss falls for ever, by less and less.
const MIN_GAIN = 0.005;

/**
 * Walks the path from a likely strength for as long as the held-out log loss falls: to weaker strengths or, if the
 * first step there is no better, to stronger ones. The folds follow each other from row 0; rows after the last one
 * are always trained on.
 */
export async function chooseRegParam(
  regression: Regression,
  folds: readonly RowRange[],
  settings: Omit<RegressionSettings, 'regParam'>,
  onFit: () => void = () => {},
): Promise<Choice> {
  const attempt = (step: number, from?: Attempt): Promise<Attempt> =>
    validate(regression, folds, { ...settings, regParam: REG_PARAM_PATH[step] }, from, onFit);
  // An L1 term must start weak enough to leave some coefficients, or the loss would be flat.
  const likely = Math.min(
    FIRST_STRENGTH_TIMES_ROWS / regression.rows.features.rows,
    settings.elasticNetParam > 0 ? 0.1 : 1,
  );
  const first = REG_PARAM_PATH.findIndex((strength) => strength <= Math.max(likely, 0.003));
  let best = await attempt(first);
  const trials = [trialOf(best)];
  for (const direction of [1, -1]) {
    for (let step = first + direction; step in REG_PARAM_PATH; step += direction) {
      const next = await attempt(step, best);
      trials.push(trialOf(next));
      const gain = best.logLoss - next.logLoss;
      if (gain > 0) best = next;
      if (gain < MIN_GAIN) break;
    }
    if (best.regParam !== REG_PARAM_PATH[first]) break;
  }
  return { regParam: best.regParam, trials: trials.sort((a, b) => b.regParam - a.regParam) };
}

function trialOf({ regParam, logLoss, accuracy }: Attempt): Trial {
  return { regParam, logLoss, accuracy };
}

async function validate(
  regression: Regression,
  folds: readonly RowRange[],
  settings: RegressionSettings,
  from: Attempt | undefined,
  onFit: () => void,
): Promise<Attempt> {
  const { features, classes } = regression.rows;
  const labels = regression.rows.labels.subarray(0, folds[folds.length - 1][1]);
  const heldOut = emptyMatrix(labels.length, classes);
  const rough = { ...settings, tol: ROUGH.tol, maxIter: Math.min(settings.maxIter, ROUGH.maxIter) };
  const positions: Float64Array[] = [];
  for (const [fold, [start, end]] of folds.entries()) {
    const ranges: RowRange[] = [
      [0, start],
      [end, features.rows],
    ];
    const { position } = await regression.fit(rough, {
      ranges,
      start: from?.positions[fold],
      patience: ROUGH.patience,
    });
    positions.push(position);
    heldOut.values.set((await regression.probabilities(position, [start, end])).values, start * classes);
    onFit();
  }
  return {
    regParam: settings.regParam,
    logLoss: logLoss(heldOut, labels),
    accuracy: accuracyOf(heldOut, labels),
    positions,
  };
}

function accuracyOf(probabilities: Matrix, labels: Int32Array): number {
  return labels.filter((label, row) => argmax(rowOf(probabilities, row)) === label).length / labels.length;
}
