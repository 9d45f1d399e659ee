import { fingerprintMatcher } from '../audit/fingerprints.js';
import { pictureMatcher } from '../audit/picture-hashes.js';
import type { Grouped } from '../datasets/groups.js';
import { type Matrix, meansOfBlocks, rowOf } from '../learning/matrix.js';
import { type Model, requireWidth } from '../models/model.js';
import { taskOf } from '../tasks/tasks.js';
import type { FeatureSource } from './examples.js';

export interface PredictedRows {
  readonly features: Matrix;
  readonly probabilities: Matrix<Float64Array>;
}

/** A model's probabilities for some of a source's rows. */
export async function predictRows(
  model: Model,
  source: FeatureSource,
  rows: readonly Grouped[],
): Promise<PredictedRows> {
  const perView = await source.featuresOf(rows, model.features);
  return applyModel(model, meansOfBlocks(perView, perView.rows / rows.length));
}

export function applyModel(model: Model, features: Matrix): PredictedRows {
  const { rows } = features;
  requireWidth(model, features.columns);
  const columns = model.labels.length;
  const probabilities = { rows, columns, values: new Float64Array(rows * columns) };
  for (let row = 0; row < rows; row++)
    rowOf(probabilities, row).set(taskOf(model).apply(model.head, rowOf(features, row)).probability);
  return { features, probabilities };
}

/** For each row, whether a model was trained on that very file, or on a resized or re-saved copy of it. */
export async function recogniseTrained(
  { trainedOn, trainedPictures, features }: Model,
  source: FeatureSource,
  rows: readonly Grouped[],
): Promise<('file' | 'copy' | undefined)[]> {
  const isTrainedOn = fingerprintMatcher(trainedOn);
  const sketches = features && trainedPictures ? await source.sketchesOf?.(rows, features) : undefined;
  const isCopy = sketches?.map(pictureMatcher(trainedPictures as string)) ?? [];
  return rows.map(({ digest }, row) => (isTrainedOn(digest) ? 'file' : isCopy[row] ? 'copy' : undefined));
}
