import type { Listener } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import type { Dataset } from '../datasets/dataset.js';
import { isSamePlace } from '../local/destination.js';
import { findData, type ModelSource } from '../steps/plan.js';
import type { Store } from '../storage/store.js';
import { counted } from '../wording.js';
import { applyDecisions, isEdited } from './corrections.js';
import { keepFormerOriginals } from './review-folder.js';
import { findManifest } from './review-place.js';
import type { ManifestRow } from './rows.js';
import { readManifest } from './saved-review.js';

/** What a run's review adds to `graft train --out RUN`. */
export interface ReviewedData {
  /** What to train on in place of the data. Absent if they are the review's own labels. */
  readonly dataset?: Dataset;
  /** The rows for `saveOriginals`. */
  readonly rows: readonly ManifestRow[];
}

/** Undefined if the run has no review, or one with no bearing on the data. */
export async function findReviewedData(
  request: Request<'train'>,
  source: ModelSource,
  out: Store,
  { notify, signal }: { readonly notify: Listener; readonly signal?: AbortSignal },
): Promise<ReviewedData | undefined> {
  const manifest = await findManifest(out);
  const rows = await readManifest(manifest, request.encoding);
  await keepFormerOriginals(out, request.encoding);
  if (isSamePlace(request.data, manifest)) return { rows: rows.filter(({ isGone }) => !isGone) };
  const count = rows.filter(isEdited).length;
  if (count === 0) return undefined;
  const dataset = await findData(request, source);
  if (dataset === 'table') {
    const message = `A table of features has no images, so the decisions in ${manifest} are not used.`;
    notify({ type: 'warning', message });
    return undefined;
  }
  notify({ type: 'note', message: `Applying the ${counted(count, 'decision')} in ${manifest}.` });
  return applyDecisions(dataset, rows, manifest, signal);
}
