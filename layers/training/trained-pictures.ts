import { MAX_HASHED_PICTURES, packPictureHashes, pictureMatcher } from '../audit/picture-hashes.js';
import { spread } from '../collections.js';
import type { Grouped } from '../datasets/groups.js';
import type { Model } from '../models/model.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { Examples } from './examples.js';

/** The perceptual hashes that a model stores to recognise its training images. Undefined for a table. */
export async function pictureHashesOf(
  { sketchesOf }: Examples,
  trained: readonly Grouped[],
  spec?: FeatureSpec,
): Promise<string | undefined> {
  if (!sketchesOf || !spec) return undefined;
  const distinct = [...new Map(trained.map((row) => [row.original, row])).values()];
  return packPictureHashes(await sketchesOf(spread(distinct, MAX_HASHED_PICTURES), spec));
}

/** For each test row, whether it looks the same as one of the model's training images. */
export async function findResaved(
  { sketchesOf }: Examples,
  test: readonly Grouped[],
  { trainedPictures, features }: Model,
): Promise<boolean[] | undefined> {
  if (!sketchesOf || !features || !trainedPictures) return undefined;
  return (await sketchesOf(test, features)).map(pictureMatcher(trainedPictures));
}
