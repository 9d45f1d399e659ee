import type { HeldOut } from './held-out.js';
import type { RegressionSettings } from './regression.js';
import { accuracyOf, type FoldedRegression, foldsFor, logLossOf, validate } from './validation.js';

/** One strength that cross-validation tried, scored on held-out training rows. */
export interface Trial {
  readonly regParam: number;
  readonly logLoss: number;
  readonly accuracy: number;
}

export interface Choice {
  readonly regParam: number;
  readonly heldOut: HeldOut;
  /** From strong to weak. */
  readonly trials: readonly Trial[];
}

const REG_PARAM_PATH: readonly number[] = [10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001];

// The best regParam falls as examples are added. This divided by their number is a little stronger than is usually
// best.
const LIKELY_STRENGTH_TIMES_EXAMPLES = 60;
// The same for Graft's own objective, where it is also multiplied by the number of features.
const LIKELY_STRENGTH_PER_FEATURE = 0.03;
// The search stops at a smaller gain in log loss, because with separable classes the loss never stops falling.
const MIN_GAIN = 0.005;
// With smoothed targets it does stop. Easy folds then have small losses and small gains, which still matter on new images.
const MIN_SHARE_GAINED = 0.01;
// With smoothed targets the loss is flat near its best, and this many examples find that region.
const EXAMPLES_TO_CHOOSE_BY = 600;

export function likelyRegParam({ examples, regression }: FoldedRegression, elasticNetParam: number): number {
  if (regression.isOwnObjective) {
    const likely = (LIKELY_STRENGTH_PER_FEATURE * regression.rows.features.columns) / examples;
    return REG_PARAM_PATH.find((strength) => strength <= Math.max(likely, 0.003)) as number;
  }
  // An L1 term must be weak enough to leave some coefficients, or the loss would be flat.
  const likely = Math.min(LIKELY_STRENGTH_TIMES_EXAMPLES / examples, elasticNetParam > 0 ? 0.1 : 1);
  return REG_PARAM_PATH.find((strength) => strength <= Math.max(likely, 0.003)) as number;
}

/**
 * Walks the path from a likely strength for as long as the held-out log loss falls: to weaker strengths or, if the
 * first step there is no better, to stronger ones. Each fit starts from its neighbour's.
 */
export async function chooseRegParam(
  folded: FoldedRegression,
  settings: Omit<RegressionSettings, 'regParam'>,
  onFit?: () => void,
): Promise<Choice> {
  const trials: Trial[] = [];
  const folds = folded.regression.isOwnObjective ? foldsFor(folded, EXAMPLES_TO_CHOOSE_BY) : undefined;
  const attempt = async (step: number, from?: HeldOut): Promise<Trial & { heldOut: HeldOut }> => {
    const regParam = REG_PARAM_PATH[step];
    const heldOut = await validate(folded, { ...settings, regParam }, { folds, from, onFit });
    trials.push({ regParam, logLoss: logLossOf(heldOut), accuracy: accuracyOf(heldOut) });
    return { ...trials[trials.length - 1], heldOut };
  };
  const first = REG_PARAM_PATH.indexOf(likelyRegParam(folded, settings.elasticNetParam));
  let best = await attempt(first);
  for (const direction of [1, -1]) {
    for (let step = first + direction; step in REG_PARAM_PATH; step += direction) {
      const next = await attempt(step, best.heldOut);
      const gain = best.logLoss - next.logLoss;
      if (gain > 0) best = next;
      if (gain < (folded.regression.isOwnObjective ? Math.min(MIN_GAIN, MIN_SHARE_GAINED * best.logLoss) : MIN_GAIN))
        break;
    }
    if (best.regParam !== REG_PARAM_PATH[first]) break;
  }
  const { regParam, heldOut: done } = best;
  const isWhole = done.positions.length === folded.folds.length;
  const heldOut = isWhole ? done : await validate(folded, { ...settings, regParam }, { done, onFit });
  return { regParam, heldOut, trials: trials.sort((a, b) => b.regParam - a.regParam) };
}
