import type { Request } from '../../contracts/requests.js';
import type { Grouped } from '../../datasets/groups.js';
import { type Matrix, rowsOf } from '../../learning/matrix.js';
import { Regression } from '../../learning/regression.js';
import type { Folded } from '../../learning/validation.js';
import type { Division } from '../../tasks/task.js';
import { taskOf } from '../../tasks/tasks.js';
import type { Candidate } from '../candidates.js';
import type { Examples } from '../examples/examples.js';

export function divide(examples: Examples, request: Request<'train'>): Division {
  const { rows, noun, skipped, reading } = examples;
  return taskOf(examples).divide(rows, request, {
    noun: skipped.length > 0 ? `readable ${noun}` : noun,
    layout: reading?.layout,
  });
}

/** Loads a candidate's features and lets `use` fit on them. Only the rows in `also` are loaded besides the training rows. */
export async function withFolds<T>(
  examples: Examples,
  division: Division,
  { spec }: Candidate,
  request: Request<'train'>,
  also: readonly Grouped[],
  use: (folded: Folded, alsoFeatures: Matrix) => Promise<T>,
): Promise<T> {
  const { train } = division;
  const views = spec?.views?.length ?? 1;
  const features = await examples.featuresOf([...train.rows, ...also], spec);
  const boundary = train.rows.length * views;
  const task = taskOf(examples);
  const rows = { features: rowsOf(features, 0, boundary), ...task.targetsOf(division, views, request) };
  const regression = await Regression.open(rows, task.loss);
  try {
    return await use(
      { regression, views, examples: train.rows.length, folds: train.ranges },
      rowsOf(features, boundary, features.rows),
    );
  } finally {
    await regression.close();
  }
}
