import { loadModel } from '../models/model.js';
import { hasSparkObjective } from '../models/training.js';
import type { Evaluation } from '../reports/evaluation.js';
import { readJson, type Store } from '../storage/store.js';
import { foldCountFor } from '../tasks/task.js';
import { taskNameOf, taskOf } from '../tasks/tasks.js';
import type { TrainingRecipe } from '../training/recipe.js';
import { RESULTS } from './run.js';

/** A finished run of any release. */
export interface StoredRun {
  readonly store: Store;
  readonly evaluation: Evaluation;
  /** Absent unless the run trained a model on images. */
  readonly recipe?: TrainingRecipe;
}

/** Undefined if the folder holds no run. */
export async function readStoredRun(store: Store): Promise<StoredRun | undefined> {
  if (!(await store.stat(RESULTS.evaluation))) return undefined;
  const evaluation = await readJson<Evaluation | undefined>(store, RESULTS.evaluation).catch((error: unknown) =>
    error instanceof SyntaxError ? undefined : Promise.reject(error),
  );
  if (!evaluation?.counts) return undefined;
  if (evaluation.counts.train === 0 || !evaluation.featurizing) return { store, evaluation };
  return { store, evaluation, recipe: evaluation.recipe ?? (await recoverRecipe(store, evaluation)) };
}

/** For a run that stored no recipe: the one that repeats its model. Of a search, only the winner is known. */
async function recoverRecipe(store: Store, { counts }: Evaluation): Promise<TrainingRecipe> {
  const model = await loadModel(store.location);
  const { seed, testFraction, classWeight, tol, crossValidation, temperature, ...training } = model.training;
  const isSpark = hasSparkObjective(model.training);
  // With too few images for folds, Graft's own objective had no temperature, and its regParam was only a fallback.
  const wasGiven = !crossValidation && (isSpark || temperature !== undefined);
  const folds = crossValidation?.folds;
  return {
    task: taskNameOf(taskOf(model).isMultiLabel),
    features: model.features ? [model.features] : [],
    objective: isSpark ? 'spark' : 'graft',
    regParam: wasGiven ? [training.regParam] : undefined,
    elasticNetParam: [training.elasticNetParam],
    maxIter: [training.maxIter],
    metric: 'logLoss',
    tune: false,
    folds: folds === foldCountFor(counts.train, {}) ? undefined : folds,
    autoGroup: true,
    ...{ tol, classWeight, seed, testFraction },
  };
}
