import { warnOf } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import { ignoredOptions } from '../datasets/ignored-options.js';
import { InputError } from '../errors.js';
import type { FeatureResources } from '../local/cached-features.js';
import { LABELS_FILE } from '../run/run.js';
import { taskOf } from '../tasks/tasks.js';
import { ImageFiles } from './image-files.js';
import { LabelStore } from './label-store.js';
import { Manifest } from './manifest.js';
import { openReviewFolder, retrainedIn } from './out-folder.js';
import { openPool, type UnlabelledPool } from './pool.js';
import { RunTrainer, type Trainer } from './run-trainer.js';
import { openTrainedRun, requireImages } from './trained-run.js';

/** What a `Session` is made of. */
export interface ReviewSetup {
  readonly labelStore: LabelStore;
  readonly trainer: Trainer;
  readonly pool?: UnlabelledPool;
}

/** Sets up the review of a run, with any decisions and any retrained model from an earlier review. */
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
  const files = new ImageFiles(request, resources.signal);
  const run = await openTrainedRun(location, files);
  await requireImages(run);
  const out = await openReviewFolder(run, request, resources.cache);
  const hasGroups = run.images.some(({ group }) => group !== undefined);
  const manifest = new Manifest(out.locate(LABELS_FILE), taskOf(run.model).isMultiLabel, hasGroups, request.encoding);
  const labelStore = new LabelStore(manifest, files, run.images);
  await labelStore.refresh();
  const trainer = new RunTrainer(run, (await retrainedIn(out, run, files)) ?? run, out, files, resources);
  const { data } = request;
  const pool = data === undefined ? undefined : await openPool(data, request, labelStore, trainer.spec, resources);
  return { labelStore, trainer, pool };
}
