import { type MeasuredCurve, measureLearningCurve } from '../audit/learning-curve.js';
import type { Finding } from '../datasets/dataset.js';
import { placesByGroup } from '../datasets/groups.js';
import { widened } from '../features/columns.js';
import type { HeldOut } from '../learning/held-out.js';
import type { Model } from '../models/model.js';
import type { Candidate } from './candidates.js';
import type { TrainingRows } from './examples.js';
import { summarizeTraining } from './familiarity.js';
import { fitHead } from './fit-head.js';
import type { SelectionContext } from './model-selection.js';
import type { WeightedSpec } from './network-weights.js';
import type { TrainingRecipe } from './recipe.js';
import { withTrainingSet } from './training-set.js';

/** A head on some networks, and what fitting it showed about the training rows. */
export interface FittedStage {
  readonly model: Model;
  /** The predictions of the folds that chose the settings. Absent when the rows are too few for folds. */
  readonly heldOut?: HeldOut;
  readonly curve?: MeasuredCurve;
  readonly findings: readonly Finding[];
}

export interface StageOptions extends Pick<SelectionContext, 'notify'> {
  readonly hasFamiliarity: boolean;
  readonly hasCurve: boolean;
}

export function fitStage(
  recipe: TrainingRecipe,
  rows: TrainingRows,
  candidate: Candidate,
  weighted: WeightedSpec,
  { notify, hasFamiliarity, hasCurve }: StageOptions,
): Promise<FittedStage> {
  const { labels, train, source } = rows;
  const origin = source.featureOrigin ?? { features: weighted.spec };
  return withTrainingSet(recipe, rows, weighted, async (trainingSet) => {
    const { folded, columns } = trainingSet;
    const { head, training, heldOut } = await fitHead(recipe, folded, candidate, notify);
    const coefficients = head.coefficients.map((row) => (columns ? widened(row, columns) : row));
    const spec = hasFamiliarity ? origin.features : undefined;
    const summary = spec && (await summarizeTraining(trainingSet, train.rows, spec, weighted.weights));
    const groups = placesByGroup(train.rows.slice(0, heldOut?.labels.length ?? 0));
    return {
      model: {
        task: recipe.task,
        labels,
        ...origin,
        training,
        head: { ...head, coefficients },
        familiarity: summary?.familiarity,
      },
      heldOut,
      curve: heldOut && hasCurve ? await measureLearningCurve(folded, training, heldOut, groups) : undefined,
      findings: summary?.findings ?? [],
    };
  });
}
