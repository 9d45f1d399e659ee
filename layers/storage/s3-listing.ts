/**
 * Lists a prefix in parallel. Each request reads one page of a range of keys, and the rest of that range becomes new
 * ranges that never overlap. It stays one range while enough requests are under way, and is otherwise cut into several.
 */

import { chunked, spread } from '../collections.js';
import { isBefore, likelyCuts, startAfter } from './key-ranges.js';
import { type Entry, keyFilter, type ListOptions } from './store.js';

export interface PageRequest {
  readonly prefix: string;
  readonly after?: string;
  /** Gives the names of subfolders in place of their keys. */
  readonly byFolder?: boolean;
}

/** One answer from S3. Only the last page of a listing can be empty. */
export interface Page {
  readonly entries: readonly Entry[];
  /** Each ends in a slash. */
  readonly folders: readonly string[];
  readonly isLast: boolean;
}

interface Range extends PageRequest {
  /** The last key in the range. */
  readonly until?: string;
  /** When given, the range is only these folders of the prefix, which are sorted. */
  readonly folders?: readonly string[];
}

/** The entries of a page that belong to its range, and the ranges that are still to be read. */
interface PageOutcome {
  readonly entries: readonly Entry[];
  readonly rest: readonly Range[];
}

interface ListingState {
  isListed(key: string): boolean;
  /** How many more requests could run at once now. */
  readonly freeSlots: number;
  /** How many of those may start at a guessed key. */
  readonly guesses: number;
}

const PAGES_AT_ONCE = 32;
// If a page of keys spans this many files and folders, listing by folder would be little faster.
const MANY_NAMES = 250;
// A short listing is over before guesses could pay for themselves.
const KEYS_BEFORE_GUESSING = 4000;
const KEYS_PER_GUESS = 2000;
const FREE_GUESSES = 16;

export async function* listInParallel(
  readPage: (request: PageRequest) => Promise<Page>,
  { enter, startsWith = '' }: ListOptions,
): AsyncIterable<Entry> {
  const isListed = keyFilter(enter);
  const waiting: Range[] = [{ prefix: startsWith }];
  const running = new Map<Range, Promise<readonly [Range, Page]>>();
  let seen = 0;
  let guessed = 0;
  while (waiting.length + running.size > 0) {
    for (const range of waiting.splice(0, PAGES_AT_ONCE - running.size))
      running.set(
        range,
        readPage(range).then((page) => [range, page]),
      );
    // The race also handles the rejection of any page that is abandoned.
    const [range, page] = await Promise.race(running.values());
    const freeSlots = Math.max(PAGES_AT_ONCE - running.size - waiting.length, 0);
    running.delete(range);
    const allowance = seen < KEYS_BEFORE_GUESSING ? 0 : FREE_GUESSES + Math.floor(seen / KEYS_PER_GUESS) - guessed;
    const state = { isListed, freeSlots, guesses: Math.max(Math.min(freeSlots, allowance), 0) };
    const { entries, rest } = range.folders
      ? advanceFolders(range, range.folders, page, state)
      : advance(range, page, state);
    seen += entries.length + page.folders.length;
    guessed += rest.filter(({ until }) => until !== undefined && until !== range.until).length;
    waiting.push(...rest);
    // A key that ends in a slash is the console's marker for a folder.
    for (const entry of entries) if (isListed(entry.key) && entry.key !== '' && !entry.key.endsWith('/')) yield entry;
  }
}

function advance(range: Range, page: Page, state: ListingState): PageOutcome {
  const { prefix, after, until } = range;
  const isWithin = (key: string): boolean => until === undefined || !isBefore(until, key);
  const entries = page.entries.filter(({ key }) => isWithin(key));
  // S3 leaves out a folder that `after` is in, and S3-compatible servers may not.
  const folders = page.folders.filter((name) => isWithin(name) && isBefore(after ?? '', name));
  const entered = folders.filter(state.isListed);
  const inside: Range[] = entered.length > 0 ? [rangeOfFolders(prefix, entered)] : [];
  const lastKey = page.entries.at(-1)?.key ?? '';
  const lastFolder = page.folders.at(-1) ?? '';
  const isByFolder = isBefore(lastKey, lastFolder);
  if (page.isLast || !isWithin(isByFolder ? lastFolder : lastKey)) return { entries, rest: inside };
  const rest = isByFolder
    ? cutAtGuesses(range, lastFolder, page.folders, state)
    : rangesAfterKeys(range, entries, state);
  return { entries, rest: [...inside, ...rest] };
}

/** What is left of a range after a page that ends in a key. */
function rangesAfterKeys(range: Range, entries: readonly Entry[], state: ListingState): Range[] {
  const { prefix, byFolder } = range;
  const last = entries[entries.length - 1].key;
  const names = [...new Set(entries.map(({ key }) => nameUnder(prefix, key)))];
  if (byFolder || names.length >= MANY_NAMES) return cutAtGuesses(range, last, names, state);
  return rangesByFolderAfter(range, last, state);
}

/** The rest of the folder that `last` is in, and then the names after that folder. */
function rangesByFolderAfter({ prefix, until }: Range, last: string, { isListed }: ListingState): Range[] {
  const name = nameUnder(prefix, last);
  const later = { prefix, after: startAfter(name), until, byFolder: true };
  return name.endsWith('/') && isListed(name) ? [{ prefix, after: last, folders: [name] }, later] : [later];
}

/** The rest of a range, cut into several ranges at keys that are guessed from the names so far. */
function cutAtGuesses(range: Range, last: string, names: readonly string[], { guesses }: ListingState): Range[] {
  const { until, prefix, byFolder } = range;
  const after = byFolder ? startAfter(last) : last;
  const likely = guesses > 0 ? likelyCuts(names, prefix) : [];
  const possible = likely.filter((cut) => isBefore(after, cut) && (until === undefined || isBefore(cut, until)));
  // `spread` always keeps the first item, so the first range starts at `after`.
  const starts = spread([after, ...possible], guesses + 1);
  return starts.map((start, at) => ({ ...range, after: start, until: starts[at + 1] ?? until }));
}

/** Folders are read as one run of keys, so that small ones share a page. */
function advanceFolders(range: Range, folders: readonly string[], page: Page, state: ListingState): PageOutcome {
  const { prefix, after = '' } = range;
  const own = new Set(folders);
  const entries = page.entries.filter(({ key }) => own.has(nameUnder(prefix, key)));
  if (page.isLast) return { entries, rest: [] };

  const last = page.entries[page.entries.length - 1].key;
  const current = nameUnder(prefix, last);
  // A folder that fills a second page may have folders of its own to refuse, or to read in parallel.
  const isLarge = own.has(current) && after !== current && after.startsWith(current);
  const inside = isLarge ? rangesAfterKeys({ prefix: current }, entries, state) : [];
  const left = folders.filter((name) => (name === current ? !isLarge : isBefore(current, name)));
  const perPage = Math.max(folders.length - left.length, 1);
  // The last page of each share is partly wasted, so a share should be several pages long.
  const shares = chunked(left, Math.max(Math.ceil(left.length / (state.freeSlots + 1)), 4 * perPage - 3));
  const ranges = shares.map((share) => rangeOfFolders(prefix, share, share[0] === current ? last : undefined));
  return { entries, rest: [...inside, ...ranges] };
}

function rangeOfFolders(prefix: string, folders: readonly string[], after: string = folders[0]): Range {
  return { prefix, folders, after };
}

/** The key itself, or its first folder after the prefix, as S3 would give it with a delimiter. */
function nameUnder(prefix: string, key: string): string {
  return key.slice(0, key.indexOf('/', prefix.length) + 1) || key;
}
