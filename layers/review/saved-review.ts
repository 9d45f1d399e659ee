/** A review's files, for the commands that do not open it. */

import { basename } from 'node:path';
import type { Listener } from '../contracts/events.js';
import { FileDigests } from '../datasets/manifests/file-digests.js';
import type { ListedImage } from '../datasets/manifests/moved-folders.js';
import type { FoundImage } from '../datasets/manifests/relocate.js';
import { InputError } from '../errors.js';
import { isSamePlace } from '../local/destination.js';
import { LABELS_FILE } from '../run/run.js';
import { absoluteLocation, openParent, openStore, stampOf, statLocation } from '../storage/locations.js';
import { counted } from '../wording.js';
import { listLogFiles } from './decision-log.js';
import { IMAGES_FILE, LabelStore } from './label-store.js';
import { hasLabelSetColumn, Manifest } from './manifest.js';
import { findManifest, holdsReview } from './review-place.js';
import type { ListedRow, ManifestRow } from './rows.js';
import { describeUnsettled } from './summary.js';
import { readImages } from './trained-run.js';

/** The rows of the review whose export is at `location`, those that have gone too. Empty if there is none. */
export async function readManifest(location: string, encoding?: string): Promise<readonly ManifestRow[]> {
  return (await openSaved(location, encoding, true))?.listEveryRow() ?? [];
}

/** If `data` is a review's export, takes in its edits, and gives it the decisions that it lacks. */
export async function updateExport(data: string, encoding: string | undefined, notify: Listener): Promise<void> {
  if (basename(data) !== LABELS_FILE || !(await statLocation(data.slice(0, -LABELS_FILE.length) + IMAGES_FILE))) return;
  if ((await listLogFiles(openParent(data).store)).length === 0) return;
  const store = (await openSaved(absoluteLocation(data), encoding, false)) as LabelStore;
  if (store.isExportBehind) await store.export();
  for (const message of [...store.notices, ...describeUnsettled(store.rows)]) notify({ type: 'warning', message });
}

/** Adds the decisions of another review, which is only read. `location` is its run, its folder or a file in that. */
export async function mergeReview(store: LabelStore, location: string, encoding?: string): Promise<string[]> {
  const folder = (await statLocation(location)) ? openParent(location).store : openStore(location);
  const manifest = await findManifest(folder);
  if (isSamePlace(manifest, store.manifest.location))
    throw new InputError(`--merge ${location} is this review itself. Name the other copy of the run.`);
  const other = await openSaved(manifest, encoding, true);
  if (!other) throw new InputError(`--merge ${location} has no review. Name the run that the other person reviewed.`);
  if (other.manifest.isMultiLabel !== store.manifest.isMultiLabel)
    throw new InputError(
      `The review at ${location} and this one differ in whether an image may have several labels. Merge a copy of the same run.`,
    );
  const count = await store.merge(other);
  return [...other.notices, `Merged ${counted(count, 'new decision')} from ${location}.`];
}

/** An earlier release kept one review for a folder's images, and another for the run that it trained on them. */
export async function mergeFormerReview(store: LabelStore, run: string, encoding?: string): Promise<void> {
  const folder = openStore(run);
  const beside = folder.locate(LABELS_FILE);
  if (isSamePlace(beside, store.manifest.location) || !(await holdsReview(folder))) return;
  await store.merge((await openSaved(beside, encoding, true)) as LabelStore);
}

async function openSaved(
  location: string,
  encoding: string | undefined,
  isReadOnly: boolean,
): Promise<LabelStore | undefined> {
  const imagesFile = openParent(location).store.locate(IMAGES_FILE);
  const images = await readImages(imagesFile);
  if (!images && !(await stampOf(location))) return undefined;
  const manifest = new Manifest(location, await hasLabelSetColumn(images ? imagesFile : location), encoding);
  const listed: readonly ListedRow[] =
    images?.map(({ labels, ...image }) => ({ ...image, original: labels })) ??
    (await manifest.readIfChanged())?.rows.map(({ image }) => image) ??
    [];
  const store = new LabelStore(manifest, { find: takeAsListed, problemOf: async () => undefined }, isReadOnly);
  await store.startFrom(listed);
  return store;
}

// Training looks for moved images itself. Only a row that a person has typed lacks its digest.
async function takeAsListed(images: readonly ListedImage[]): Promise<FoundImage[]> {
  const digests = new FileDigests();
  const found: FoundImage[] = [];
  for (const { origin, digest } of images) found.push({ origin, digest: digest ?? (await digests.of(origin)) });
  return found;
}
