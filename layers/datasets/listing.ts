import { compareText } from '../collections.js';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { withZipEncoding } from '../storage/archive-store.js';
import { isFolder } from '../storage/folder-store.js';
import { absoluteLocation, isS3, mayBeFolder, openParent, openStore, statLocation } from '../storage/locations.js';
import type { Entry, Store } from '../storage/store.js';
import { isRunFile, runFoldersIn } from './clutter.js';
import type { ListedFile } from './dataset.js';
import { isClutter } from './file-names.js';
import { allows, isSampled, noSuchColumn, requireFileLimit } from './filters.js';
import { type Glob, globOf } from './globs.js';
import type { Selection, TableOptions } from './options.js';
import { foldersOf, nameOf } from './paths.js';

export interface Listing {
  /** The folder that the keys start from. */
  readonly root: string;
  /** In order of their keys. */
  readonly files: readonly ListedFile[];
  /** The keys of the folders that could be classes, empty ones included. */
  readonly folders: readonly string[];
}

interface Walk {
  readonly store: Store;
  readonly entries: readonly Entry[];
  readonly folders: ReadonlySet<string>;
  readonly columns: ReadonlySet<string>;
}

/** Lists the selected files of a folder, a glob or one file. A watched folder may be empty, or change meanwhile. */
export async function listFiles(
  data: string,
  selection: Selection & TableOptions,
  isWatched: boolean = false,
): Promise<Listing> {
  const location = withZipEncoding(absoluteLocation(data), selection.encoding);
  const file = await statLocation(location);
  if (file) {
    const { store, key } = openParent(location);
    return { root: store.location, files: [{ ...file, key, origin: location }], folders: [] };
  }
  // A name such as "scans [2024]" is tried as a folder first, and only then as a glob.
  const folder = await walk(location, selection, isWatched);
  const glob = folder ? undefined : globOf(data);
  const found =
    folder ?? (glob && (await walk(withZipEncoding(glob.base, selection.encoding), selection, isWatched, glob)));
  // In S3, a folder with nothing in it does not exist.
  if (!found && isWatched && isS3(location)) return { root: location, files: [], folders: [] };
  if (!found) throw new InputError(`${data} does not exist. Check the path.`);

  const wanted = Object.keys(selection.where ?? {});
  const unknown = wanted.find((column) => !found.columns.has(column));
  if (unknown !== undefined && !isWatched) throw noSuchColumn(data, unknown, '--where', [...found.columns]);
  const runFolders = runFoldersIn(found.entries);
  const files = found.entries
    .filter(({ key }) => !isClutter(key) && !isRunFile(key, runFolders) && !found.folders.has(key))
    .filter(({ key }) => (glob?.matches(key) ?? true) && isSampled(key, selection))
    .map((entry) => listedFile(found.store, entry))
    .filter(({ columns = {} }) => wanted.every((column) => Object.hasOwn(columns, column)));
  const isClass = (key: string): boolean =>
    !runFolders.some((run) => run.startsWith(`${key}/`)) && !/checkpoint/i.test(key);
  return {
    root: found.store.location,
    files: files.sort((a, b) => compareText(a.key, b.key)),
    folders: glob ? [] : [...found.folders].filter(isClass).sort(compareText),
  };
}

/** The column and value in a folder's name, as Hive and Spark write them. */
export function partitionOf(name: string): readonly [column: string, value: string] | undefined {
  const [, column, value] = /^([^=]+)=(.*)$/s.exec(name.normalize()) ?? [];
  const unescaped = value?.replace(/%([0-7][0-9A-F])/gi, (_, code: string) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
  return column === undefined ? undefined : [column, unescaped];
}

// Spreading the entry would take several times as long, which shows with a million files.
function listedFile(store: Store, { key, size, etag, modified }: Entry): ListedFile {
  return { key, size, etag, modified, origin: store.locate(key), columns: columnsOf(key) };
}

function columnsOf(key: string): Record<string, string> | undefined {
  if (!key.includes('=')) return undefined;
  return Object.fromEntries(
    foldersOf(key)
      .map(partitionOf)
      .filter((pair) => pair !== undefined),
  );
}

async function walk(
  location: string,
  selection: Selection,
  isWatched: boolean,
  glob?: Glob,
): Promise<Walk | undefined> {
  if (!mayBeFolder(location)) return undefined;
  const store = openStore(location);
  const folders = new Set<string>();
  const columns = new Set<string>();
  let isEmpty = true;
  const enter = (folder: string): boolean => {
    isEmpty = false;
    if (isClutter(folder)) return false;
    if (folder.split('/').length > LIMITS.folderDepth) {
      throw new InputError(
        `${store.locate(folder)} is more than ${LIMITS.folderDepth} folders deep. Flatten it, or name a folder further down.`,
      );
    }
    const partition = partitionOf(nameOf(folder));
    if (partition) columns.add(partition[0]);
    if (partition && !allows(selection, ...partition)) return false;
    if (glob && !glob.mayHold(folder)) return false;
    folders.add(folder);
    return true;
  };
  const entries: Entry[] = [];
  for await (const entry of store.list({ enter, startsWith: glob?.startsWith, skipUnreadable: isWatched }))
    requireFileLimit(entries.push(entry), location, selection);
  const exists =
    isFolder(location) || !isEmpty || entries.length > 0 || (Boolean(glob?.startsWith) && (await hasFiles(store)));
  return exists ? { store, entries, folders, columns } : undefined;
}

async function hasFiles(store: Store): Promise<boolean> {
  for await (const _ of store.list()) return true;
  return false;
}
