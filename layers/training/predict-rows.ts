import { fingerprintMatcher } from '../audit/fingerprints.js';
import { pictureMatcher } from '../audit/picture-hashes.js';
import type { Grouped } from '../datasets/groups.js';
import { type Matrix, meansOfBlocks, rowOf } from '../learning/matrix.js';
import { openStages } from '../models/cascade.js';
import type { Model } from '../models/model.js';
import type { FeatureSource } from './examples.js';

export interface PredictedRows {
  readonly features: Matrix;
  readonly probabilities: Matrix<Float64Array>;
  /** How many rows a cascade passed on to its second stage. */
  readonly passedOn: number;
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
  const columns = model.labels.length;
  const probabilities = { rows, columns, values: new Float64Array(rows * columns) };
  // Only a cascade's probabilities depend on familiarity.
  const stages = openStages(model.cascade ? model : { ...model, familiarity: undefined });
  let passedOn = 0;
  for (let row = 0; row < rows; row++) {
    const { probability, stage } = stages.apply(rowOf(features, row));
    rowOf(probabilities, row).set(probability);
    if (stage === 2) passedOn++;
  }
  return { features, probabilities, passedOn };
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
