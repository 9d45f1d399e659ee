import { chooseRegParam } from '../../learning/cross-validation.js';
import type { Head } from '../../learning/head.js';
import type { LabelledRows, RowRange } from '../../learning/loss-kernel.js';
import { Regression } from '../../learning/regression.js';
import type { Training } from '../../reports/evaluation.js';
import { counting, type Listener } from '../events.js';
import type { Request } from '../options.js';

// Near what cross-validation chooses on small sets, for those too small to cross-validate.
const FALLBACK_REG_PARAM = 0.1;
const USUAL_TRIALS = 4;

/** Fits the head, first choosing `regParam` on the folds unless the user gave one. Overwrites the features. */
export async function fitHead(
  rows: LabelledRows,
  folds: readonly RowRange[],
  request: Request<'train'>,
  notify: Listener,
): Promise<{ readonly head: Head; readonly training: Training }> {
  const { elasticNetParam, maxIter, tol, seed } = request;
  const regression = await Regression.open(rows);
  try {
    const choice =
      request.regParam === undefined && folds.length > 0
        ? await counting('Tuning', USUAL_TRIALS * folds.length, notify, (step) =>
            chooseRegParam(regression, folds, request, step),
          )
        : undefined;
    const settings = {
      regParam: request.regParam ?? choice?.regParam ?? FALLBACK_REG_PARAM,
      elasticNetParam,
      maxIter,
      tol,
    };
    const { position, history, converged } = await counting('Fitting', maxIter, notify, (onIteration) =>
      regression.fit(settings, { onIteration }),
    );
    const crossValidation = choice && { folds: folds.length, trials: choice.trials };
    const training = {
      objective: history[history.length - 1],
      objectiveHistory: history,
      converged,
      ...settings,
      seed,
      crossValidation,
    };
    return { head: regression.headAt(position), training };
  } finally {
    await regression.close();
  }
}
