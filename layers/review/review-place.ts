import { REVIEW_FOLDER } from '../models/model.js';
import { LABELS_FILE } from '../run/run.js';
import type { Store } from '../storage/store.js';
import { IMAGES_FILE } from './label-store.js';
import { readColumnNames } from './manifest.js';

/** A review that started from a folder, or was given `--out`, has its labels beside the model, and others in `review/`. */
export async function findManifest(run: Store): Promise<string> {
  const usual = run.child(REVIEW_FOLDER);
  const isBeside = !(await holdsReview(usual)) && (await holdsReview(run));
  return (isBeside ? run : usual).locate(LABELS_FILE);
}

/** A `labels.csv` may also be the user's own table, or a file of predictions. */
export async function holdsReview(folder: Store): Promise<boolean> {
  if (await folder.stat(IMAGES_FILE)) return true;
  if (!(await folder.stat(LABELS_FILE))) return false;
  return (await readColumnNames(folder.locate(LABELS_FILE))).includes('decision');
}
