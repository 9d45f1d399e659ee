import { reportingProgress } from '../contracts/events.js';
import { countClasses } from '../datasets/classes.js';
import { type Matrix, rowOf } from '../learning/matrix.js';
import type { Decider } from '../networks/classifiers/rule.js';
import { tooFewForFolds } from '../tasks/no-test-set.js';
import { taskOf } from '../tasks/tasks.js';
import type { TrainingRows } from './examples.js';
import { type FitContext, fit } from './fit.js';
import { predictRows } from './predict-rows.js';
import type { TrainingRecipe } from './recipe.js';

/** For each row in the folds, in their order, the prediction of a model that was made without its fold. */
export interface OutOfFold {
  readonly probabilities: Matrix<Float64Array>;
  /** Each row's fold, counted from 0. */
  readonly foldOf: readonly number[];
  /** The thresholds and the rule of each fold's model. */
  readonly deciders: readonly Decider[];
}

interface FoldPredictions {
  readonly probabilities: readonly (readonly number[])[];
  readonly decider: Decider;
}

/**
 * Nested cross-validation. Each fold is the test set of a whole training on the other rows, which chooses its own
 * candidate, weights, regParam, temperature and thresholds. So no choice can flatter the scores.
 */
export function predictOutOfFold(recipe: TrainingRecipe, rows: TrainingRows, context: FitContext): Promise<OutOfFold> {
  const { labels, train } = rows;
  return reportingProgress('Scoring', train.ranges.length, context.notify, async (step) => {
    const folds: FoldPredictions[] = [];
    for (const fold of train.ranges.keys()) folds.push(await predictFold(recipe, rows, fold, context).finally(step));
    const all = folds.flatMap(({ probabilities }) => probabilities);
    return {
      probabilities: { rows: all.length, columns: labels.length, values: Float64Array.from(all.flat()) },
      foldOf: folds.flatMap(({ probabilities }, fold) => probabilities.map(() => fold)),
      deciders: folds.map(({ decider }) => decider),
    };
  });
}

/** The predictions are in the order of all the labels. A label that the other folds lack is never given. */
async function predictFold(
  recipe: TrainingRecipe,
  { labels: allLabels, train, source }: TrainingRows,
  fold: number,
  { data, signal, scores }: FitContext,
): Promise<FoldPredictions> {
  const [start, end] = train.ranges[fold];
  const others = [...train.rows.slice(0, start), ...train.rows.slice(end)];
  const labels = countClasses(others).map(({ label }) => label);
  if (labels.length < 2) throw tooFewForFolds(data, source.noun);
  const { model } = await fit(
    recipe,
    { labels, train: taskOf(recipe).foldsOf(others, recipe), source },
    // The folds share one progress bar, so a fold's own events are dropped. Each is still a chance to abort.
    { data, notify: () => signal?.throwIfAborted(), scores: scores?.child(`fold-${fold}`), isThrowaway: true },
  );
  const tested = train.rows.slice(start, end);
  const { probabilities } = await predictRows(model, source, tested);
  const places = allLabels.map((label) => labels.indexOf(label));
  const { thresholds, rule } = model.head;
  return {
    probabilities: tested.map((_, row) => places.map((place) => rowOf(probabilities, row)[place] ?? 0)),
    decider: {
      thresholds: thresholds && places.map((place) => thresholds[place] ?? 1),
      rule: rule && places.map((place) => rule[place] ?? null),
    },
  };
}
