import { dirname } from 'node:path';
import type { Request } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { isSamePlace, requireOutside, requireRunFolder } from '../local/destination.js';
import { REVIEW_FOLDER, requireImageModel } from '../models/model.js';
import { identityOf } from '../networks/spec.js';
import { LABELS_FILE, RESULTS } from '../run/run.js';
import { openStore } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import type { ImageFiles } from './image-files.js';
import { openTrainedRun, type TrainedRun } from './trained-run.js';

/** Where a review's manifest and its retrained run go. */
export async function openReviewFolder(
  run: TrainedRun,
  { out: given, data, images }: Request<'review'>,
  cache: Store,
): Promise<Store> {
  const out = given === undefined ? run.store.child(REVIEW_FOLDER) : openStore(given);
  if (isSamePlace(out.location, run.store.location))
    throw new InputError(`--out ${given} is the run itself, whose model would be replaced. Choose another place.`);
  const unlabelled = [data, images].filter((source) => source !== undefined);
  // The default folder is inside the run's, which training has already checked to be outside the images.
  const folders =
    given === undefined ? [] : [run.evaluation.data, ...new Set(run.images.map(({ origin }) => dirname(origin)))];
  requireOutside(out.location, '--out', [...unlabelled, ...folders]);
  requireOutside(cache.location, 'The cache', unlabelled);
  await requireRunFolder(out, 'train');
  const hasOtherRun = (await out.stat(RESULTS.evaluation)) && !(await out.stat(LABELS_FILE));
  if (hasOtherRun && given !== undefined)
    throw new InputError(`--out ${given} holds another run, which would be replaced. Choose another place.`);
  return out;
}

/** What an earlier review retrained, unless the run has since got other features or another test set. */
export async function retrainedIn(out: Store, run: TrainedRun, files: ImageFiles): Promise<TrainedRun | undefined> {
  if (!(await out.stat(RESULTS.evaluation))) return undefined;
  const retrained = await openTrainedRun(out.location, files);
  const [before, after] = [run, retrained].map(({ model }) => `${model.task} ${identityOf(requireImageModel(model))}`);
  const tested = new Set(run.images.filter(({ isTest }) => isTest).map(({ origin }) => origin));
  const hasSameSplit = retrained.images.every(({ origin, isTest }) => isTest === tested.has(origin));
  return before === after && hasSameSplit ? retrained : undefined;
}
