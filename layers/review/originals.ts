/**
 * A version's `examples.csv` has the labels that it was trained on. If a review had a part in those, the version also
 * lists the user's own data, which is what an undo goes back to, whichever version is live by then.
 */

import { groupBy } from '../collections.js';
import { nameOf } from '../datasets/paths.js';
import { isSameSet } from '../run/label-table.js';
import { RESULTS } from '../run/run.js';
import type { Store } from '../storage/store.js';
import { csvLine } from '../writers/csv.js';
import { currentLabels, type ManifestRow } from './rows.js';
import { type RunImage, readImages, type TrainedRun } from './trained-run.js';

/** Writes the examples in `results` as they would be without the decisions in `rows`. */
export async function saveOriginals(results: Store, rows: readonly ManifestRow[]): Promise<void> {
  const examples = (await readImages(results.locate(RESULTS.examples))) ?? [];
  const rowByExample = matchExamples(examples, rows);
  const used = new Set(rowByExample.values());
  const originals = [
    ...examples.map((image) => ({
      ...image,
      original: rowByExample.has(image) ? rowByExample.get(image)?.original : image.labels,
    })),
    ...rows.filter((row) => !used.has(row)),
  ];
  const lines = originals.flatMap(({ origin, original, isTest, group, digest }) =>
    original ? csvLine([origin, JSON.stringify(original), isTest ? 'test' : 'train', group, digest]) : [],
  );
  await results.write(RESULTS.originals, csvLine(['origin', 'labels', 'split', 'group', 'digest']) + lines.join(''));
}

/** A training on AWS lists the uploaded copies, so a row is not always found by its path. */
function matchExamples(examples: readonly RunImage[], rows: readonly ManifestRow[]): Map<RunImage, ManifestRow> {
  const keys: readonly ((image: RunImage | ManifestRow) => string | undefined)[] = [
    ({ origin }) => origin,
    ({ origin, digest }) => digest && `${digest} ${nameOf(origin)}`,
    ({ digest }) => digest,
    ({ origin }) => origin.split(/[\\/]/).slice(-2).join('/'),
  ];
  const matches = new Map<RunImage, ManifestRow>();
  const waiting = new Set(rows.filter(currentLabels));
  for (const key of keys) {
    const free = groupBy(
      examples.filter((image) => !matches.has(image) && key(image)),
      key,
    );
    for (const row of waiting) {
      const same = (free.get(key(row)) ?? []).filter((image) => !matches.has(image));
      const example = same.find(({ labels }) => isSameSet(labels, currentLabels(row))) ?? same.at(0);
      if (!example) continue;
      matches.set(example, row);
      waiting.delete(row);
    }
  }
  return matches;
}

/** A review's rows before any decision: the user's own images, and then those that a review added to the version. */
export function listStartingRows({ images, originals = images }: TrainedRun): ManifestRow[] {
  const own = new Set(originals.map(({ origin }) => origin));
  return [
    ...originals.map(({ labels, ...image }) => ({ ...image, original: labels })),
    ...images.filter(({ origin }) => !own.has(origin)).map(({ labels, ...image }) => image),
  ];
}
