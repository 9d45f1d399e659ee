import { existsSync } from 'node:fs';
import { dirname, isAbsolute, posix, resolve } from 'node:path';
import { compareText, groupBy } from '../../collections.js';
import { InputError } from '../../errors.js';
import { archiveOf, withZipEncoding } from '../../storage/archive-store.js';
import { ignoresCase } from '../../storage/letter-case.js';
import { absoluteLocation, isS3, mayBeFolder, openStore } from '../../storage/locations.js';
import type { Entry, Store } from '../../storage/store.js';
import type { ImageFile } from '../dataset.js';
import { hasImageExtension, isClutter } from '../file-names.js';
import { requireFileLimit } from '../filters.js';
import type { Selection, TableOptions } from '../options.js';
import { stemOf } from '../paths.js';
import { withoutDecimals } from '../spellings.js';
import { FEW_PATHS, filesNear } from './s3-files.js';

/**
 * Finds the files that a manifest's paths name, by listing their folders: a request for each of many would be slow in
 * S3. A file with exactly that path wins. Failing that, either slash and either Unicode form will do, and so will an
 * image's name with its extension in another case or without it, or a name in another case where the disk ignores case.
 * A path that names nothing gives a file of size 0, whose reading says so.
 */
export async function resolvePaths(
  paths: readonly string[],
  base: string,
  { images, encoding, requireReadable, maxFiles }: Selection & TableOptions,
): Promise<ImageFile[]> {
  const root = withZipEncoding(absoluteLocation(images ?? base), encoding);
  if (!mayBeFolder(root)) throw new InputError(`--images ${images} is not a folder. Check the path.`);
  const origins = paths.map((path) =>
    withZipEncoding(locate(isLiteral(path, root) ? path : path.trim().replaceAll('\\', '/'), root), encoding),
  );
  const exact = new Map<string, ImageFile>();
  const index = new Map<string, ImageFile>();
  // The same files by their paths in lower case, for those on a disk that ignores case.
  const caseless = new Map<string, ImageFile>();
  let listed = 0;
  const add = async (folder: string, list: (store: Store) => AsyncIterable<Entry>): Promise<void> => {
    requireReadable?.(folder);
    const store = openStore(folder);
    const isCaseless = ignoresCase(store.location);
    for await (const { key, size, etag } of list(store)) {
      const file = { origin: store.locate(key), size, etag };
      requireFileLimit(++listed, folder, { maxFiles });
      exact.set(file.origin, file);
      const name = withLowerCaseExtension(file.origin.normalize());
      addToIndex(index, name, file);
      if (isCaseless) addToIndex(caseless, name.toLowerCase(), file);
    }
  };
  const find = (origin: string): ImageFile | undefined => {
    if (exact.has(origin)) return exact.get(origin);
    const name = withLowerCaseExtension(origin.normalize());
    return index.get(name) ?? caseless.get(name.toLowerCase()) ?? index.get(name.replace(/[^\\/]*$/, withoutDecimals));
  };
  const findMoved = (path: string): ImageFile | undefined => movedOrigins(path, root).map(find).find(Boolean);

  if (images !== undefined) {
    const isSparse = isS3(root) && !archiveOf(root) && paths.length <= FEW_PATHS;
    const candidates = (path: string, at: number): string[] => [
      origins[at],
      ...(isForeign(path) ? movedOrigins(path, root) : []),
    ];
    await add(root, isSparse ? near(paths.flatMap(candidates)) : atAnyDepth);
  }
  const moved = paths.map((path, at) =>
    images === undefined ? undefined : (find(origins[at]) ?? (isForeign(path) ? findMoved(path) : undefined)),
  );
  const unmoved = origins.filter((_, at) => !moved[at]);
  for (const archive of new Set(unmoved.flatMap((origin) => archiveOf(origin)?.archive ?? [])))
    await add(`${archive}!`, (store) => store.list());
  const rest = unmoved.filter((origin) => !archiveOf(origin));
  for (const members of groupBy(rest.filter(isS3), (origin) => origin.split('/')[2]).values())
    await add(commonPrefix(members), near(members));
  const folders = new Set(rest.filter((origin) => !isS3(origin)).map(dirname));
  for (const folder of new Set([...folders].flatMap((each) => [each, each.normalize('NFC'), each.normalize('NFD')])))
    await add(folder, (store) => store.list({ enter: () => false }));
  return origins.map((origin, at) => moved[at] ?? find(origin) ?? { origin, size: 0 });
}

/** Whether a path is absolute on any system, and so may have been written on another machine. */
export function isForeign(path: string): boolean {
  return /^([a-z][a-z\d]*:)?[\\/]/i.test(path);
}

/** Cameras write .JPG and .jpg, which Windows and macOS take as the same. */
export function withLowerCaseExtension(name: string): string {
  return hasImageExtension(name) ? name.replace(/\.\w+$/, (extension) => extension.toLowerCase()) : name;
}

// A backslash, or a space at either end, may be part of a file's name.
function isLiteral(path: string, root: string): boolean {
  return /\\|^\s|\s$/.test(path) && existsSync(resolve(root, path));
}

function atAnyDepth(store: Store): AsyncIterable<Entry> {
  return store.list({ enter: (name) => !isClutter(name) });
}

function near(origins: readonly string[]): (store: Store) => AsyncIterable<Entry> {
  return (store) => {
    const top = store.locate('');
    const keys = origins
      .filter((origin) => origin.startsWith(top) && origin !== top)
      .map((origin) => origin.slice(top.length));
    return filesNear(store, keys);
  };
}

/** Indexes a file by `name`, and an image also without its extension. Of two such, the smaller may be a mask, and loses. */
function addToIndex(index: Map<string, ImageFile>, name: string, file: ImageFile): void {
  index.set(name, file);
  if (!hasImageExtension(name)) return;
  const rival = index.get(stemOf(name));
  if (rival?.origin.normalize() === stemOf(name)) return;
  if (!rival || (file.size - rival.size || compareText(rival.origin.normalize(), file.origin.normalize())) > 0)
    index.set(stemOf(name), file);
}

/** With --images, a path from another machine or bucket is tried without its first folders. */
function movedOrigins(path: string, root: string): string[] {
  const store = openStore(root);
  const segments = path.split(/[\\/]/).filter((segment) => segment !== '..');
  return segments.map((_, from) => store.locate(segments.slice(from).join('/')));
}

function locate(path: string, root: string): string {
  if (isS3(path) || /^file:\//i.test(path)) return absoluteLocation(path);
  if (!isS3(root) || isAbsolute(path)) return resolve(isS3(root) ? '/' : root, path);
  return `s3:/${posix.join(root.slice('s3:/'.length), path)}`;
}

function commonPrefix(uris: readonly string[]): string {
  let prefix = posix.dirname(uris[0]);
  for (const uri of uris)
    while (!uri.startsWith(`${prefix}/`) && prefix.split('/').length > 3) prefix = posix.dirname(prefix);
  return prefix;
}
