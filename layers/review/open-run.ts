import { dirname } from 'node:path';
import { warnOf } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import { ignoredOptions } from '../datasets/ignored-options.js';
import { InputError } from '../errors.js';
import type { FeatureResources } from '../local/cached-features.js';
import { isSamePlace, requireOutside, requireWritable } from '../local/destination.js';
import { type Model, REVIEW_FOLDER, requireImageModel } from '../models/model.js';
import type { FeatureSpec } from '../networks/spec.js';
import { LABELS_FILE } from '../run/run.js';
import { openParent, openStore, statLocation } from '../storage/locations.js';
import { taskOf } from '../tasks/tasks.js';
import type { TrainingRecipe } from '../training/recipe.js';
import { ImageFiles } from './image-files.js';
import { LabelStore } from './label-store.js';
import { Manifest } from './manifest.js';
import { openPool, type UnlabelledPool } from './pool.js';
import { keepFormerOriginals, requireOutFolder } from './review-folder.js';
import { findManifest } from './review-place.js';
import { openTrainedRun, requireImages } from './trained-run.js';
import { Trainer } from './trainer.js';

/** What a `Session` is made of. */
export interface ReviewSetup {
  readonly labelStore: LabelStore;
  readonly trainer: Trainer;
  /** The networks by which images are ranked and searched. */
  readonly spec: FeatureSpec;
  /** The labels that were known before any decision, in the order in which they get number keys. */
  readonly labels: readonly string[];
  readonly pool?: UnlabelledPool;
  /** Lists the unlabelled images again. */
  readonly reopenPool?: () => Promise<UnlabelledPool>;
  /** Only for a review of a folder: how it trains, and the model that suggests classes by their names. */
  readonly recipe?: TrainingRecipe;
  readonly zeroShot?: Model;
}

/** Sets up the review of a run, with any decisions from an earlier review. */
export async function openRun(
  location: string,
  request: Request<'review'>,
  resources: FeatureResources,
): Promise<ReviewSetup> {
  if (request.classes !== undefined)
    throw new InputError('--classes starts a review from images alone, and a run has its own classes. Leave one out.');
  warnOf(
    ignoredOptions(request, ['multiLabel', 'preset', 'backbone', 'preprocessing'], "a review keeps its run's settings"),
    resources.notify,
  );
  const { data, images, encoding } = request;
  const run = (await statLocation(location)) ? openParent(location).store : openStore(location);
  const files = new ImageFiles(request, resources.signal);
  const live = await openTrainedRun(run, files);
  await requireImages(live);

  const given = request.out ?? run.location;
  const isInRun = [run.location, run.locate(REVIEW_FOLDER)].some((place) => isSamePlace(place, given));
  const out = isInRun ? run : openStore(given);
  const unlabelled = [data, images].filter((source) => source !== undefined);
  // Training has already checked that the run's own folder is outside its images.
  const folders = isInRun ? [] : [live.evaluation.data, ...new Set(live.images.map(({ origin }) => dirname(origin)))];
  const labelsFile = isInRun ? await findManifest(run) : out.locate(LABELS_FILE);
  requireOutside(out.location, '--out', [...unlabelled, ...folders]);
  requireOutside(resources.cache.location, 'The cache', unlabelled);
  if (isInRun) await requireWritable(openParent(labelsFile).store, LABELS_FILE, labelsFile);
  else await requireOutFolder(out);
  await keepFormerOriginals(out, encoding);

  const labelStore = new LabelStore(new Manifest(labelsFile, taskOf(live.model).isMultiLabel, encoding), files);
  const trainer = new Trainer({ run, out }, labelStore, files, resources);
  await trainer.followLive();
  const spec = requireImageModel(live.model);
  const reopenPool =
    data === undefined
      ? undefined
      : (): Promise<UnlabelledPool> => openPool(data, request, labelStore, spec, resources);
  const labels = live.model.labels.map((label) => label.trim());
  return { labelStore, trainer, spec, labels, pool: await reopenPool?.(), reopenPool };
}
