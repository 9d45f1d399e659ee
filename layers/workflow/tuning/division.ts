import { countClasses, matchClasses, requireTrainable } from '../../datasets/classes.js';
import type { Finding } from '../../datasets/dataset.js';
import type { Grouped } from '../../datasets/groups.js';
import { type Folds, stratifiedFolds, stratifiedSplit } from '../../datasets/split.js';
import { InputError } from '../../errors.js';
import { type Matrix, rowsOf } from '../../learning/matrix.js';
import { Regression } from '../../learning/regression.js';
import type { Folded } from '../../learning/validation.js';
import type { Request } from '../options.js';
import type { Examples } from '../steps/examples.js';
import { classIndices } from '../steps/score.js';
import type { Candidate } from './space.js';

/** A run's examples, divided. It is the same for every candidate. */
export interface Division {
  readonly labels: readonly string[];
  readonly train: Folds<Grouped>;
  readonly test: readonly Grouped[];
  /** Whether the user made the split. */
  readonly given: boolean;
  readonly findings: readonly Finding[];
}

// Each of three folds is then large enough to rank strengths, at half the cost of five.
const MIN_ROWS_FOR_THREE_FOLDS = 2000;

export function divide(
  { rows, noun, skipped, reading }: Examples,
  { data, testFraction, seed, folds }: Request<'train'>,
): Division {
  requireTrainable(rows, data, skipped.length > 0 ? `readable ${noun}` : noun, reading?.layout);
  const given = rows.some((row) => row.side !== undefined);
  const split = given
    ? { train: rows.filter((row) => row.side !== 'test'), test: rows.filter((row) => row.side === 'test') }
    : stratifiedSplit(rows, testFraction, seed);
  if (!given && split.test.length === 0) {
    throw new InputError(
      `Nothing in ${data} is left to test on: each class is copies of one ${noun}, or one group. Add other ${noun}s, or make smaller groups.`,
    );
  }
  const labels = countClasses(split.train).map(({ label }) => label);
  const train = stratifiedFolds(split.train, folds ?? (split.train.length < MIN_ROWS_FOR_THREE_FOLDS ? 5 : 3), seed);
  return { labels, train, given, ...matchClasses(labels, split.test) };
}

/** Loads a candidate's features and lets `use` fit on them. Only the rows in `also` are loaded besides the training rows. */
export async function withFolds<T>(
  examples: Examples,
  { labels, train }: Division,
  { spec }: Candidate,
  { classWeight }: Request<'train'>,
  also: readonly Grouped[],
  use: (folded: Folded, alsoFeatures: Matrix) => Promise<T>,
): Promise<T> {
  const views = spec?.views?.length ?? 1;
  const features = await examples.featuresOf([...train.rows, ...also], spec);
  const boundary = train.rows.length * views;
  const classes = classIndices(labels, train.rows);
  const weights = countClasses(train.rows).map(({ count }) => train.rows.length / (labels.length * count));
  const regression = await Regression.open({
    features: rowsOf(features, 0, boundary),
    labels: Int32Array.from({ length: boundary }, (_, row) => classes[Math.floor(row / views)]),
    classes: labels.length,
    classWeights: classWeight === 'balanced' ? Float32Array.from(weights) : undefined,
  });
  try {
    return await use(
      { regression, views, examples: train.rows.length, folds: train.ranges },
      rowsOf(features, boundary, features.rows),
    );
  } finally {
    await regression.close();
  }
}
