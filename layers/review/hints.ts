import { existsSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { groupBy } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import { subfoldersOf } from '../datasets/manifests/moved-folders.js';
import { isSamePlace } from '../local/destination.js';
import { findModelFile, REVIEW_FOLDER } from '../models/model.js';
import { isSameSet } from '../run/label-table.js';
import { LABELS_FILE, RESULTS } from '../run/run.js';
import { absoluteLocation, isS3, openStore } from '../storage/locations.js';
import { commandLine, counted } from '../wording.js';
import { findManifest } from './review-place.js';
import { currentLabels, type ManifestRow } from './rows.js';
import { readManifest } from './saved-review.js';
import { readImages } from './trained-run.js';

/** Warns someone who predicts with a run whose live version lacks corrections from its review. */
export async function hintAtReviewedModel(model: string, notify: Listener): Promise<void> {
  const file = isS3(model) ? undefined : await findModelFile(model);
  if (file === undefined || basename(file) !== RESULTS.model) return;
  const location = dirname(file);
  const run = openStore(location);
  const manifest = await findManifest(run);
  const corrections = await readCorrections(manifest);
  if (corrections.length === 0) return;
  const examples = (await readImages(run.locate(RESULTS.examples)).catch(() => undefined)) ?? [];
  const byOrigin = groupBy(examples, ({ origin }) => origin);
  const byDigest = groupBy(examples, ({ digest }) => digest);
  const { length } = corrections.filter((row) => {
    const labels = currentLabels(row);
    if (!labels) return byOrigin.has(row.origin);
    const same = byOrigin.get(row.origin) ?? byDigest.get(row.digest ?? '') ?? [];
    return !same.some((example) => isSameSet(example.labels, labels));
  });
  const command = commandLine(['graft', 'train', manifest, '--out', location]);
  const message = `This model lacks ${counted(length, 'correction')} from its review. To use them, run: ${command}`;
  if (length > 0) notify({ type: 'warning', message });
}

/** Warns someone who trains on a folder whose labels were corrected in another run, beside `out` or in `runs/`. */
export async function hintAtReviewedLabels(data: string, out: string, notify: Listener): Promise<void> {
  if (isS3(out) || (basename(data) === LABELS_FILE && basename(dirname(data)) === REVIEW_FOLDER)) return;
  const source = absoluteLocation(data);
  const folder = /\.(csv|tsv|jsonl?|xlsx)$/i.test(source) ? dirname(source) : source;
  // After a move, the manifest has the old paths until the review next saves it.
  const isOfData = ({ origin }: ManifestRow): boolean =>
    [sep, '!', '@'].some((mark) => origin.startsWith(folder + mark)) ||
    (origin.split(/[\\/]/).includes(basename(folder)) && !existsSync(origin));
  for (const run of new Set([...subfoldersOf(dirname(out)), ...subfoldersOf('runs')])) {
    const corrections = isSamePlace(run, out) ? [] : await readCorrections(join(run, REVIEW_FOLDER, LABELS_FILE));
    if (!corrections.some(isOfData)) continue;
    const message = `This training does not use ${counted(corrections.length, 'correction')} from a review of these images. To use them, train with --out ${run}`;
    return notify({ type: 'warning', message });
  }
}

/** An unreadable manifest counts as none, as this is only for a hint. */
async function readCorrections(manifest: string): Promise<ManifestRow[]> {
  const rows = await readManifest(manifest).catch(() => []);
  return rows.filter((row) => !row.isGone && !isSameSet(currentLabels(row), row.original));
}
