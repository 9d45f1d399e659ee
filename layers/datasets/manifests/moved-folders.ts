import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { groupBy, spread } from '../../collections.js';
import { isClutter } from '../file-names.js';
import type { FileDigests } from './file-digests.js';

/** An image as a table lists it. */
export interface ListedImage {
  /** An absolute path, perhaps of another machine. */
  readonly origin: string;
  readonly digest?: string;
  /** For an image with no digest of its own: whether a file with this digest may be it. */
  readonly mayBe?: (digest: string) => boolean;
}

/** What was under the folder `from` is now under `to`. */
export interface Move {
  readonly from: string;
  readonly to: string;
}

export interface SearchContext {
  /** The file that lists the images. */
  readonly table: string;
  readonly digests: FileDigests;
  /** The moves found so far. The search appends to it, so that the tables of one run can share them. */
  readonly moves: Move[];
  /** A folder where the user says that the images are now. */
  readonly hint?: string;
}

const IMAGES_TRIED = 5;
// How many folders above the table have their subfolders searched. For a review: the run, `runs/` and the project.
const LEVELS_SEARCHED = 3;
const MOST_FAILED_SEARCHES = 20;

export function isSameContent({ digest, mayBe }: ListedImage, found: string): boolean {
  return digest === undefined ? (mayBe?.(found) ?? true) : digest === found;
}

/** The folder of a path from any system. */
export function folderOf(origin: string): string {
  return origin.replace(/[\\/][^\\/]*$/, '');
}

/** Each image's path after any move of its folder. A move is verified on a few images of each folder. */
export async function followFolders(images: readonly ListedImage[], context: SearchContext): Promise<string[]> {
  const folders = [...groupBy(images, ({ origin }) => folderOf(origin))].map(([folder, members]) => {
    const checkable = members.filter(isCheckable);
    return { folder, sample: spread(checkable.length > 0 ? checkable : members, IMAGES_TRIED) };
  });
  // Folders whose content can be checked go first, and the others then follow their moves.
  folders.sort((a, b) => Number(isCheckable(b.sample[0])) - Number(isCheckable(a.sample[0])));
  const chosen = new Map<string, Move>();
  let failures = 0;
  const guess = async (guesses: () => Move[], sample: readonly ListedImage[]): Promise<Move | undefined> => {
    if (failures >= MOST_FAILED_SEARCHES) return undefined;
    const move = await firstFitting(guesses(), sample, sample.length / 2, context);
    if (!move) failures++;
    return move;
  };
  for (const { folder, sample } of folders) {
    const copies = copiesOf(folder, context.table);
    const guesses = (): Move[] => guessesFor(folder, isCheckable(sample[0]), context);
    const isOwn = ({ to }: Move): boolean => to === context.hint || copies.some((copy) => isWithin(to, copy.to));
    const move =
      (await firstFitting([...context.moves, ...copies], sample, 1, context)) ??
      (copies.length > 0 ? await guess(() => guesses().filter(isOwn), sample) : undefined) ??
      (await firstFitting([{ from: folder, to: folder }], sample, 1, context)) ??
      (await guess(guesses, sample));
    if (!move) continue;
    chosen.set(folder, move);
    if (move.from !== move.to && !context.moves.includes(move)) context.moves.push(move);
  }
  // Where some images were copied with the table, the others are sought in that copy too.
  for (const [folder, { from, to }] of chosen) {
    const isKnown = (copy: Move): boolean =>
      !isWithin(folder, copy.to) && context.moves.some((move) => move.from === copy.from && move.to === copy.to);
    const copy = from === to && context.moves.length > 0 && copiesOf(folder, context.table).find(isKnown);
    if (copy) chosen.set(folder, copy);
  }
  return images.map(({ origin }) => {
    const move =
      chosen.get(folderOf(origin)) ?? context.moves.find((each) => applies(each, origin) && !isWithin(origin, each.to));
    return move ? moved(origin, move) : origin;
  });
}

/** Existing folders near the table whose paths end as `folder` does: where it would be had it moved with the table. */
export function sameNamedFolders(folder: string, table: string): string[] {
  const places = ancestorsOf(table).flatMap((to) => prefixesOf(folder).map((from) => moved(folder, { from, to })));
  return places.filter((place) => !ancestorsOf(table).includes(place) && existsSync(place));
}

export function subfoldersOf(folder: string): string[] {
  try {
    const entries = readdirSync(folder, { withFileTypes: true });
    return entries.filter((each) => !each.isFile() && !isClutter(each.name)).map(({ name }) => join(folder, name));
  } catch {
    return [];
  }
}

function isCheckable({ digest, mayBe }: ListedImage): boolean {
  return (digest ?? mayBe) !== undefined;
}

async function firstFitting(
  moves: readonly Move[],
  sample: readonly ListedImage[],
  needed: number,
  { digests }: SearchContext,
): Promise<Move | undefined> {
  for (const move of moves.filter((each) => applies(each, sample[0].origin))) {
    let hits = 0;
    for (const image of sample) {
      const found = await digests.of(moved(image.origin, move));
      if (found !== undefined && isSameContent(image, found) && ++hits >= needed) return move;
    }
  }
  return undefined;
}

/** Detects a copied project: the table also exists, at the same relative path, under a folder above the old images. */
function copiesOf(folder: string, table: string): Move[] {
  return ancestorsOf(table).flatMap((to) =>
    prefixesOf(folder)
      .filter((from) => from !== to && existsSync(join(from, relative(to, table))))
      .map((from) => ({ from, to })),
  );
}

/** Moves to try. With no digests to check, the folder must keep its name, since many folders have a "1.jpg". */
function guessesFor(folder: string, canCheck: boolean, { table, hint }: SearchContext): Move[] {
  const above = ancestorsOf(table);
  const hinted = hint === undefined ? [] : [hint];
  const places = canCheck
    ? [...hinted, ...hinted.map(dirname), ...above, ...above.slice(1, 1 + LEVELS_SEARCHED).flatMap(subfoldersOf)]
    : [...above, ...hinted.map(dirname)];
  const prefixes = prefixesOf(folder).filter((from) => canCheck || from !== folder);
  return (
    places
      .flatMap((to) => prefixes.map((from) => ({ from, to })))
      // A place inside an archive is not on the disk, but the archive is.
      .filter((move) => existsSync(moved(folder, move).replace(/!([\\/].*)?$/, '')) || existsSync(moved(folder, move)))
  );
}

function applies({ from }: Move, origin: string): boolean {
  return isWithin(origin, from);
}

function isWithin(path: string, folder: string): boolean {
  return path.startsWith(folder) && /^[\\/]?$/.test(path.charAt(folder.length));
}

function moved(path: string, { from, to }: Move): string {
  if (from === to) return path;
  // Outside Windows, a backslash may be part of a name.
  const rest = path.slice(from.length);
  return join(to, path.startsWith('/') ? rest : rest.replaceAll('\\', '/'));
}

/** The folder's ancestors, shortest first, and then the folder itself. It may be a path of another system. */
function prefixesOf(folder: string): string[] {
  return [...[...folder.matchAll(/[\\/]/g)].map(({ index }) => folder.slice(0, index)), folder];
}

/** The nearest first. */
function ancestorsOf(path: string): string[] {
  const parent = dirname(path);
  return parent === path ? [] : [parent, ...ancestorsOf(parent)];
}
