/** What becomes of the model that an earlier release stored beside its labels. */

import { InputError } from '../errors.js';
import { requireRunFolder } from '../local/destination.js';
import { REVIEW_FOLDER } from '../models/model.js';
import { LABELS_FILE, RESULTS } from '../run/run.js';
import type { Store } from '../storage/store.js';
import { openRunVersions } from '../versions/run-folder.js';
import { readVersionFiles } from '../versions/version.js';
import { hasHistory } from '../versions/versions.js';
import { saveOriginals } from './originals.js';
import { holdsReview } from './review-place.js';
import { readManifest } from './saved-review.js';

/** Whether an earlier release retrained a model into this folder, beside its labels. */
async function holdsFormerModel(folder: Store): Promise<boolean> {
  return Boolean(await folder.stat(RESULTS.model)) && (await holdsReview(folder)) && !(await hasHistory(folder));
}

export function hasFormerModel(run: Store): Promise<boolean> {
  return holdsFormerModel(run.child(REVIEW_FOLDER));
}

/** Call it once a newer version is live. It moves the model in `review/` among the run's versions. */
export async function retireFormerModel(run: Store): Promise<void> {
  if (!(await hasFormerModel(run))) return;
  const folder = run.child(REVIEW_FOLDER);
  const files = await readVersionFiles(folder);
  const createdAt = new Date((await folder.stat(RESULTS.model))?.modified ?? Date.now()).toISOString();
  await openRunVersions(run).add(files, () => 'An earlier release retrained it in a review.', { createdAt });
  // The model goes last, so that a removal that was cut short is done again.
  for (const name of Object.keys(files).toReversed()) await folder.remove(name);
}

/** Lists the originals of a model that an earlier release trained on the labels beside it, before those change. */
export async function keepFormerOriginals(run: Store, encoding?: string): Promise<void> {
  for (const folder of [run, run.child(REVIEW_FOLDER)])
    if (
      (await holdsFormerModel(folder)) &&
      (await folder.stat(RESULTS.examples)) &&
      !(await folder.stat(RESULTS.originals))
    )
      await saveOriginals(folder, await readManifest(folder.locate(LABELS_FILE), encoding));
}

/** Refuses an `--out` that cannot be written, or that holds a run which is not this review's. */
export async function requireOutFolder(out: Store): Promise<void> {
  await requireRunFolder(out, 'train');
  if ((await out.stat(RESULTS.evaluation)) && !(await holdsReview(out)))
    throw new InputError(
      `--out ${out.location} holds another run, whose model would be replaced. Choose another place.`,
    );
}
