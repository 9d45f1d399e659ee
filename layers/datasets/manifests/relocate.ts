import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { groupBy } from '../../collections.js';
import { archiveOf } from '../../storage/archive-store.js';
import { absoluteLocation, isS3, openStore } from '../../storage/locations.js';
import { listAll } from '../../storage/store.js';
import { hasImageExtension, isClutter } from '../file-names.js';
import { nameOf } from '../paths.js';
import { requireRowsFit } from '../tables/row-limit.js';
import { type Table, textOf } from '../tables/table.js';
import { digestIn, FileDigests } from './file-digests.js';
import {
  folderOf,
  followFolders,
  isSameContent,
  type ListedImage,
  type SearchContext,
  sameNamedFolders,
  subfoldersOf,
} from './moved-folders.js';
import { isForeign } from './path-index.js';

export interface FoundImage {
  /** Where the file is now or, if it has a `problem`, where it was expected. */
  readonly origin: string;
  readonly digest?: string;
  readonly problem?: 'missing' | 'changed';
}

export interface RelocationOptions extends SearchContext {
  /** More files among which to look for a renamed image. */
  readonly others?: () => Promise<readonly string[]>;
  readonly signal?: AbortSignal;
}

const FILES_PER_TURN = 64;

/** Finds a table's images after a move, a copy or a renaming, and checks their content. Those in S3 are taken as listed. */
export async function relocateImages(images: readonly ListedImage[], search: RelocationOptions): Promise<FoundImage[]> {
  const local = images.filter(({ origin }) => !isS3(origin));
  const places = await followFolders(local, search);
  const found = new Map<ListedImage, FoundImage>();
  for (const [at, image] of local.entries()) {
    // These reads from disk never yield to the event loop, which must run for Ctrl-C to work.
    if (at % FILES_PER_TURN === 0) await setImmediate();
    search.signal?.throwIfAborted();
    const origin = places[at];
    const digest = await search.digests.of(places[at]);
    const isRight = digest !== undefined && isSameContent(image, digest);
    const problem = digest === undefined ? 'missing' : 'changed';
    found.set(image, isRight ? { origin, digest } : { origin, digest: image.digest, problem });
  }
  await findRenamed(found, search);
  // A folder that was not copied with the rest may still be where it was.
  for (const [image, { origin, problem }] of found) {
    const digest = problem && !existsSync(folderOf(origin)) && (await search.digests.of(image.origin));
    if (digest && isSameContent(image, digest)) found.set(image, { origin: image.origin, digest });
  }
  return images.map((image) => found.get(image) ?? { origin: image.origin, digest: image.digest });
}

/** Searches by digest for the missing and changed images, among the files that no other row has matched. */
async function findRenamed(found: Map<ListedImage, FoundImage>, search: RelocationOptions): Promise<void> {
  const lost = [...found].filter(([, { problem, digest }]) => problem && digest);
  if (lost.length === 0) return;
  const taken = new Set([...found.values()].flatMap(({ origin, problem }) => (problem ? [] : origin)));
  const folders = new Set([...found.values()].map(({ origin }) => folderOf(origin)));
  const gone = new Set(lost.map(([, { origin }]) => folderOf(origin)).filter((folder) => !existsSync(folder)));
  // A class's folder may have another name now, beside the other classes.
  const parents = groupBy(folders, dirname);
  for (const folder of gone) {
    const siblings = (parents.get(dirname(folder))?.length ?? 0) > 1 ? subfoldersOf(dirname(folder)) : [];
    for (const place of [...siblings, ...sameNamedFolders(folder, search.table)]) folders.add(place);
  }
  const candidates = new Set(await search.others?.());
  for (const folder of folders) for (const origin of await imagesIn(folder)) candidates.add(origin);

  const wanted = new Set(lost.map(([, { digest }]) => digest));
  const byDigest = new Map<string | undefined, string[]>();
  for (const origin of [...candidates].filter((each) => !taken.has(each) && !isS3(each))) {
    await setImmediate();
    search.signal?.throwIfAborted();
    const digest = await search.digests.of(origin);
    if (wanted.has(digest)) byDigest.set(digest, [...(byDigest.get(digest) ?? []), origin]);
  }
  // Several rows may name one file, and they stay together.
  for (const rows of groupBy(lost, ([{ origin }, { digest }]) => `${digest} ${origin}`).values()) {
    const [[listed, { digest }]] = rows;
    const copies = byDigest.get(digest) ?? [];
    const sameName = copies.findIndex((copy) => nameOf(copy) === nameOf(listed.origin));
    const [origin] = copies.splice(Math.max(sameName, 0), 1);
    if (origin !== undefined) for (const [image] of rows) found.set(image, { origin, digest });
  }
}

async function imagesIn(folder: string): Promise<string[]> {
  if (!existsSync(folder) || archiveOf(folder)) return [];
  const store = openStore(folder);
  const entries = await listAll(store, { enter: () => false, skipUnreadable: true }).catch(() => []);
  return entries.filter(({ key }) => hasImageExtension(key) && !isClutter(key)).map(({ key }) => store.locate(key));
}

/** Relocates the images of a local `examples.csv` or review `labels.csv`, by listed path. Empty for other tables. */
export async function findOwnImages(table: Table, pathColumn: string): Promise<Map<string, FoundImage>> {
  const has = (column: string): boolean => table.columns.includes(column);
  const isOwn = has('split') && (has('digest') || has('decision') || table.location.endsWith('examples.csv'));
  if (!isOwn || pathColumn !== 'origin' || isS3(table.location)) return new Map();
  await requireRowsFit(table, { seed: 0 });
  const listed: ListedImage[] = [];
  for await (const { cells } of table.rows()) {
    const origin = textOf(cells.origin);
    if (isForeign(origin) && !origin.startsWith('file:'))
      listed.push({ origin, digest: digestIn(textOf(cells.digest)) });
  }
  const search = { table: absoluteLocation(table.location), digests: new FileDigests(), moves: [] };
  return new Map((await relocateImages(listed, search)).map((image, at) => [listed[at].origin, image]));
}
