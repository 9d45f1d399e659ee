import { sum } from '../collections.js';
import type { Request } from '../contracts/requests.js';
import type { Grouped } from '../datasets/groups.js';
import { type Columns, columnsFor } from '../features/columns.js';
import { viewsOf } from '../features/views.js';
import { type Matrix, rowsOf } from '../learning/matrix.js';
import type { AppliedPrior } from '../learning/prior.js';
import { applyPrior, type Prior, priorHead } from '../learning/prior.js';
import { Regression } from '../learning/regression.js';
import { standardizeInPlace } from '../learning/standardize.js';
import type { FoldedRegression } from '../learning/validation.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { DataSplit, Task } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import type { Examples } from './examples.js';
import type { WeightedSpec } from './network-weights.js';
import { usesSparkObjective } from './objective.js';

/** A candidate's features, ready to fit on. */
export interface TrainingSet {
  readonly folded: FoldedRegression;
  /** The features of the extra rows that were asked for, in their own units. */
  readonly extraFeatures: Matrix;
  /** Absent for a table. */
  readonly columns?: Columns;
}

/** Reads a candidate's features for the training rows and for `extraRows`, and lets `use` fit on the training rows. */
export async function withTrainingSet<T>(
  examples: Examples,
  split: DataSplit,
  { spec, weights }: WeightedSpec,
  request: Request<'train'>,
  extraRows: readonly Grouped[],
  use: (trainingSet: TrainingSet) => Promise<T>,
): Promise<T> {
  const { train, labels } = split;
  const views = spec ? viewsOf(spec).length : 1;
  const { widthOf } = examples;
  const columns = spec && widthOf && columnsFor(viewsOf(spec)[0], widthOf, examples.rows.length * views, labels.length);
  const features = await examples.featuresOf([...train.rows, ...extraRows], spec, columns);
  const boundary = train.rows.length * views;
  const task = taskOf(examples);

  const groups = usesSparkObjective(request) ? undefined : columns?.groups;
  // Label smoothing needs calibration afterwards, and calibration needs folds.
  const smoothing = groups && train.ranges.length > 0 ? task.smoothing : undefined;
  const usedWeights = weights?.flatMap((own, at) => own.filter((_, group) => columns?.networks[at].groups[group]));
  const raw = rowsOf(features, 0, boundary);
  const prior = examples.prior && spec && priorFor(examples.prior, raw, { task, labels, spec, columns });
  // This function read the matrix, so it may overwrite it. Nothing below uses `raw`.
  const standardized = standardizeInPlace(raw, groups, usedWeights);
  const rows = { features: standardized, ...task.targetsOf(split, views, request), smoothing, prior };
  const regression = await Regression.open(rows, task.loss);
  try {
    const folded = { regression, views, examples: train.rows.length, folds: train.ranges };
    return await use({ folded, extraFeatures: rowsOf(features, boundary, features.rows), columns });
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
