import { compareText } from '../collections.js';
import { InputError } from '../errors.js';
import { isFolder } from '../storage/folder-store.js';
import { absoluteLocation, isS3, openParent, openStore, statLocation } from '../storage/locations.js';
import { listAll } from '../storage/store.js';
import type { ImageFile } from './dataset.js';

export interface ListedFile extends ImageFile {
  /** The path below the folder that was listed, with forward slashes. */
  readonly key: string;
}

function isHidden(key: string): boolean {
  const name = key.slice(key.lastIndexOf('/') + 1);
  return name.startsWith('.') || name === '_READY';
}

/** The files in a folder at any depth, or one file, in order of their keys. */
export async function listFiles(data: string): Promise<ListedFile[]> {
  const location = absoluteLocation(data);
  const file = await statLocation(location);
  if (file) return [{ ...file, key: openParent(location).key, origin: location }];
  if (!isS3(location) && !isFolder(location)) throw new InputError(`${data} does not exist. Check the path.`);
  const store = openStore(location);
  const entries = await listAll(store, { enter: (folder) => !isHidden(folder) });
  if (entries.length === 0 && isS3(location)) throw new InputError(`${data} does not exist. Check the path.`);
  const files = entries
    .filter(({ key }) => !isHidden(key))
    .map((entry) => ({ ...entry, origin: store.locate(entry.key) }));
  if (files.length === 0) throw new InputError(`${data} has no images. Put images in it, or name another folder.`);
  return files.sort((a, b) => compareText(a.key, b.key));
}
