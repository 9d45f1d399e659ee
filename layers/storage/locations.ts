import { homedir } from 'node:os';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { ArchiveStore, archiveOf } from './archive-store.js';
import { FolderStore, isFolder } from './folder-store.js';
import { S3Store } from './s3-store.js';
import type { Entry, ReadOptions, Store } from './store.js';

export function isS3(location: string): boolean {
  return /^s3a?:\/\//i.test(location);
}

/** An absolute path or an `s3://` URI, from a path or a `file:`, `s3:` or `s3a:` URI. */
export function absoluteLocation(location: string): string {
  if (isS3(location)) return location.replace(/^s3a?/i, 's3');
  return /^file:\//i.test(location) ? fileURLToPath(location) : resolve(location);
}

/** Writes the home folder as `~`, so that a stored path does not hold the user's name. */
export function abbreviateHome(location: string): string {
  const home = join(homedir(), sep);
  return location.startsWith(home) ? `~${sep}${location.slice(home.length)}` : location;
}

/** Undoes `abbreviateHome`. */
export function expandHome(location: string): string {
  return /^~[\\/]/.test(location) ? join(homedir(), location.slice(1)) : location;
}

/** In S3 and in an archive, a folder is only the start of some keys, so only a listing can say whether it is there. */
export function mayBeFolder(location: string): boolean {
  return isS3(location) || archiveOf(location) !== undefined || isFolder(location);
}

export function uriOf(location: string): string {
  return isS3(location) ? location : pathToFileURL(location).href;
}

export function openStore(location: string): Store {
  const absolute = absoluteLocation(location);
  const inside = archiveOf(absolute);
  if (inside) {
    const { store, key } = openParent(inside.archive);
    return new ArchiveStore(store, key, inside.key);
  }
  return isS3(absolute) ? S3Store.at(absolute) : new FolderStore(absolute);
}

/** The store that holds a file, and the file's key in it. */
export function openParent(location: string): { readonly store: Store; readonly key: string } {
  const absolute = absoluteLocation(location);
  const inside = archiveOf(absolute);
  if (inside) {
    const cut = inside.key.lastIndexOf('/') + 1;
    return { store: openStore(`${inside.archive}!/${inside.key.slice(0, cut)}`), key: inside.key.slice(cut) };
  }
  if (!isS3(absolute)) return { store: new FolderStore(dirname(absolute)), key: basename(absolute) };
  const { bucket, prefix } = S3Store.parse(absolute);
  const cut = prefix.lastIndexOf('/') + 1;
  return { store: new S3Store(bucket, prefix.slice(0, cut)), key: prefix.slice(cut) };
}

export function readLocation(location: string, options?: ReadOptions): Promise<Uint8Array> {
  const { store, key } = openParent(location);
  return store.read(key, options);
}

export async function statLocation(location: string): Promise<Entry | undefined> {
  const { store, key } = openParent(location);
  return key ? store.stat(key) : undefined;
}

/** Changes when a file does. Undefined when there is none. */
export async function stampOf(location: string): Promise<string | undefined> {
  const entry = await statLocation(location);
  return entry && `${entry.size} ${entry.etag ?? entry.modified}`;
}
