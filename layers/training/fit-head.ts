import { type Listener, reportingProgress } from '../contracts/events.js';
import { calibrated } from '../learning/calibration.js';
import { chooseRegParam, type Trial } from '../learning/cross-validation.js';
import { type Head, withRoundedCoefficients, withTemperature } from '../learning/head.js';
import type { HeldOut } from '../learning/held-out.js';
import { addScaled } from '../learning/matrix.js';
import { type FoldedRegression, validate } from '../learning/validation.js';
import type { Training } from '../models/training.js';
import { taskOf } from '../tasks/tasks.js';
import type { Candidate } from './candidates.js';
import type { TrainingRecipe } from './recipe.js';

export interface FittedHead {
  readonly head: Head;
  readonly training: Training;
  /** Absent when the examples are too few for folds. */
  readonly heldOut?: HeldOut;
}

// Near what cross-validation chooses on small sets, for those too small to cross-validate.
const FALLBACK_REG_PARAM = 0.1;
const SPARK_TOL = 1e-6;
const USUAL_TRIALS = 3;
// When Graft's own objective stops. By then the predictions no longer change.
const OWN_STOP = { tol: 2e-4, patience: 2 } as const;

/** Fits a candidate on all the training rows, after cross-validating it and, if need be, choosing its `regParam`. */
export async function fitHead(
  recipe: TrainingRecipe,
  folded: FoldedRegression,
  candidate: Candidate & { readonly trials?: readonly Trial[] },
  notify: Listener,
): Promise<FittedHead> {
  const { regression, folds } = folded;
  const { isOwnObjective } = regression;
  const { seed, classWeight, testFraction } = recipe;
  const task = taskOf(recipe);
  const tol = toleranceFor(recipe, folded);
  const { elasticNetParam, maxIter } = candidate;
  const others = { elasticNetParam, maxIter, tol };
  const crossValidate = async (
    onFit: () => void,
  ): Promise<{ regParam: number; heldOut: HeldOut; trials?: readonly Trial[] }> => {
    const { regParam, trials } = candidate;
    return regParam === undefined
      ? chooseRegParam(folded, others, onFit)
      : { regParam, trials, heldOut: await validate(folded, { ...others, regParam }, { onFit }) };
  };
  const expected = folds.length * (candidate.regParam === undefined ? USUAL_TRIALS : 1);
  const choice = folds.length > 0 ? await reportingProgress('Validating', expected, notify, crossValidate) : undefined;
  const settings = { regParam: choice?.regParam ?? candidate.regParam ?? FALLBACK_REG_PARAM, ...others };
  // The mean of the folds' fits is a warm start. A fit in a row space is so cheap that it needs none.
  const start = isOwnObjective && !regression.space && choice ? meanFitOf(choice.heldOut) : undefined;
  const shortcuts = isOwnObjective && { patience: OWN_STOP.patience, start };
  const { position, history, converged } = await reportingProgress('Fitting', maxIter, notify, (onIteration) =>
    regression.fit(settings, { onIteration, ...shortcuts }),
  );

  const heldOut = choice && (recipe.objective === 'spark' ? choice.heldOut : calibrated(choice.heldOut));
  const temperature = heldOut?.temperature;
  const calibratedHead = withTemperature(await regression.headAt(position), temperature ?? 1);
  const head = isOwnObjective ? withRoundedCoefficients(calibratedHead) : calibratedHead;
  const crossValidation = choice?.trials && { folds: folds.length, trials: choice.trials };
  return {
    head: task.finishHead?.(head, heldOut) ?? head,
    training: {
      objective: history[history.length - 1],
      objectiveHistory: history,
      converged,
      ...settings,
      seed,
      classWeight,
      temperature,
      crossValidation,
      labelSmoothing: regression.rows.smoothing,
      featureGroups: regression.rows.features.groups,
      groupWeights: regression.rows.features.groupWeights,
      objectives: await task.objectivesOf?.(regression, position, settings),
      testFraction,
    },
    heldOut,
  };
}

export function toleranceFor({ tol }: TrainingRecipe, { regression }: FoldedRegression): number {
  return tol ?? (regression.isOwnObjective ? OWN_STOP.tol : SPARK_TOL);
}

function meanFitOf({ positions }: HeldOut): Float64Array {
  const mean = new Float64Array(positions[0].length);
  for (const position of positions) addScaled(mean, 1 / positions.length, position);
  return mean;
}
