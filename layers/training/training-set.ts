import { sum } from '../collections.js';
import { type Columns, columnsFor } from '../features/columns.js';
import { viewsOf } from '../features/views.js';
import type { Matrix } from '../learning/matrix.js';
import type { AppliedPrior } from '../learning/prior.js';
import { applyPrior, type Prior, priorHead } from '../learning/prior.js';
import { Regression } from '../learning/regression.js';
import { standardizeInPlace } from '../learning/standardize.js';
import type { FoldedRegression } from '../learning/validation.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { Task } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import type { TrainingRows } from './examples.js';
import type { WeightedSpec } from './network-weights.js';
import type { TrainingRecipe } from './recipe.js';

/** A candidate's features, ready to fit on. */
export interface TrainingSet {
  readonly folded: FoldedRegression;
  /** Absent for a table. */
  readonly columns?: Columns;
}

/** Reads a candidate's features for the training rows, and lets `use` fit on them. */
export async function withTrainingSet<T>(
  recipe: TrainingRecipe,
  { labels, train, source }: TrainingRows,
  { spec, weights }: WeightedSpec,
  use: (trainingSet: TrainingSet) => Promise<T>,
): Promise<T> {
  const views = spec ? viewsOf(spec).length : 1;
  const { widthOf } = source;
  const columns = spec && widthOf && columnsFor(viewsOf(spec)[0], widthOf, source.rows.length * views, labels.length);
  const raw = await source.featuresOf(train.rows, spec, columns);
  const task = taskOf(recipe);

  const groups = recipe.objective === 'spark' ? undefined : columns?.groups;
  // Label smoothing needs calibration afterwards, and calibration needs folds.
  const smoothing = groups && train.ranges.length > 0 ? task.smoothing : undefined;
  const usedWeights = weights?.flatMap((own, at) => own.filter((_, group) => columns?.networks[at].groups[group]));
  const prior = recipe.prior && spec && priorFor(recipe.prior, raw, { task, labels, spec, columns });
  // This function read the matrix, so it may overwrite it. Nothing below uses `raw`.
  const standardized = standardizeInPlace(raw, groups, usedWeights);
  const rows = { features: standardized, ...task.targetsOf({ labels, train }, views, recipe), smoothing, prior };
  const regression = await Regression.open(rows, task.loss);
  try {
    const folded = { regression, views, examples: train.rows.length, folds: train.ranges };
    return await use({ folded, columns });
  } finally {
    await regression.close();
  }
}

/** Undefined when the spec lacks the network that the prior is for. */
function priorFor(
  prior: Prior,
  features: Matrix,
  { task, labels, spec, columns }: { task: Task; labels: readonly string[]; spec: FeatureSpec; columns?: Columns },
): AppliedPrior | undefined {
  const network = spec.findIndex(({ digest }) => digest === prior.network);
  if (network < 0) return undefined;
  const start = sum(columns?.networks.slice(0, network).flatMap(({ groups }) => groups) ?? []);
  const head = priorHead(prior, labels, features, { start, vectors: task.loss.vectorsFor(labels.length) });
  return applyPrior(head, features, labels.length);
}
