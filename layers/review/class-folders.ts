import { existsSync } from 'node:fs';
import { InputError } from '../errors.js';
import { describeSorting, sortInto } from '../local/sort-into.js';
import { openParent } from '../storage/locations.js';
import type { LabelStore } from './label-store.js';
import { currentLabels } from './rows.js';

/** Copies the images into class folders. Each call makes a new folder, since an old one would keep the images since left out. */
export async function writeClassFolders({ rows, manifest }: LabelStore): Promise<string> {
  const items = rows.flatMap((row) => {
    const labels = currentLabels(row);
    return labels && !row.problem ? { origin: row.origin, labels } : [];
  });
  if (items.length === 0) throw new InputError('No image has a label yet. Label some first.');
  const out = openParent(manifest.location).store;
  let folder = out.locate('sorted');
  for (let number = 2; existsSync(folder); number++) folder = out.locate(`sorted-${number}`);
  return describeSorting(await sortInto(folder, items, { option: '--out', sources: [], withoutCopies: true }));
}
