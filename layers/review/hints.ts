import { existsSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import type { Listener } from '../contracts/events.js';
import { subfoldersOf } from '../datasets/manifests/moved-folders.js';
import { REVIEW_FOLDER } from '../models/model.js';
import { readLabelRows } from '../run/label-table.js';
import { LABELS_FILE, RESULTS } from '../run/run.js';
import { absoluteLocation, isS3, statLocation } from '../storage/locations.js';
import { counted } from '../wording.js';

/** Warns someone who predicts with a run that a review has since corrected its labels. */
export async function hintAtReviewedModel(model: string, notify: Listener): Promise<void> {
  if (isS3(model)) return;
  const run = basename(model) === RESULTS.model ? dirname(model) : model;
  const { length } = await correctedIn(run);
  if (length === 0) return;
  const [folder, manifest] = [join(run, REVIEW_FOLDER), manifestOf(run)];
  const [trained, saved] = await Promise.all([join(folder, RESULTS.model), manifest].map(statLocation));
  const advice = !trained
    ? `To use them, run: graft train ${manifest}`
    : `The reviewed model is ${folder}${(trained.modified ?? 0) < (saved?.modified ?? 0) ? `, and the latest labels are in ${manifest}` : ''}`;
  notify({ type: 'warning', message: `This model lacks ${counted(length, 'correction')} from its review. ${advice}` });
}

/**
 * Warns someone who trains on a folder that a review has corrected its labels. It looks at the run at `out`, and at
 * those beside it and in `runs/`.
 */
export async function hintAtReviewedLabels(data: string, out: string, notify: Listener): Promise<void> {
  if (isS3(out) || (basename(data) === LABELS_FILE && basename(dirname(data)) === REVIEW_FOLDER)) return;
  const source = absoluteLocation(data);
  const folder = /\.(csv|tsv|jsonl?|xlsx)$/i.test(source) ? dirname(source) : source;
  // After a move, the manifest has the old paths until the review next saves it.
  const isOfData = (origin: string): boolean =>
    [sep, '!', '@'].some((mark) => origin.startsWith(folder + mark)) ||
    (origin.split(/[\\/]/).includes(basename(folder)) && !existsSync(origin));
  for (const run of new Set([out, ...subfoldersOf(dirname(out)), ...subfoldersOf('runs')])) {
    const corrected = await correctedIn(run);
    if (!corrected.some(isOfData)) continue;
    const message = `This training does not use ${counted(corrected.length, 'correction')} from a review of these images. To use them, run: graft train ${manifestOf(run)}`;
    return notify({ type: 'warning', message });
  }
}

function manifestOf(run: string): string {
  return join(run, REVIEW_FOLDER, LABELS_FILE);
}

/** The images whose labels a run's review changed. An unreadable manifest counts as none, as this is only a hint. */
async function correctedIn(run: string): Promise<string[]> {
  if (!existsSync(manifestOf(run))) return [];
  const rows = (await readLabelRows(manifestOf(run), false).catch(() => undefined)) ?? [];
  return rows
    .filter(({ table }) => table.columns.includes('decision'))
    .filter(({ text }) => text('decision') !== 'kept' || text('original') === '')
    .filter(({ text }) => (text('label') || text('labels')) !== text('original'))
    .map(({ text }) => text('origin'));
}
