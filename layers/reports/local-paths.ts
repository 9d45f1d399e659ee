/** Takes this machine's folders, and so the user's name, out of a page that people pass on. */

import { homedir } from 'node:os';
import { absoluteLocation, isS3 } from '../storage/locations.js';

/** Where things are on the machine that a command was given on, which on AWS is not the one that draws the page. */
export interface LocalPlaces {
  readonly home: string;
  /** Absolute paths and file URIs. Each keeps its own name on a page, and loses the folders above it. */
  readonly locations: readonly string[];
}

// What may be an absolute path or a file URI. Slashes inside base64, S3 URIs and closing tags do not start one.
const PATH_START = /(?<![\w+/\\<~.-])(?=\/|\\\\|(file|[a-z]):[\\/])/gi;

/** `locations` as the user gave them. The working folder is among the result's, since messages may name files in it. */
export function listLocalPlaces(locations: readonly (string | undefined)[]): LocalPlaces {
  const given = [...locations, '.'].filter((each): each is string => each !== undefined && !isS3(each));
  return {
    home: homedir(),
    locations: [...given.map(absoluteLocation), ...given.filter((each) => /^file:/i.test(each))],
  };
}

/**
 * Shortens the paths in a finished page, wherever they stand: with a location `/home/ann/photos`,
 * `/home/ann/photos/cats/1.jpg` becomes `photos/cats/1.jpg`. Any of `origins` that is in no location keeps its own folder.
 */
export function hideLocalPaths(html: string, { home, locations }: LocalPlaces, origins: Iterable<string> = []): string {
  const imageFolders = new Set([...origins].map((origin) => origin.replace(/[\\/][^\\/]*$/, '')));
  const strays = [...imageFolders].filter((folder) => !locations.some((location) => isWithin(folder, location)));
  const hidden = new Set([...locations, ...strays, `${home}/`, `${home}\\`].flatMap(listFoldersAbove).map(escapeHtml));
  const longest = [...hidden].reduce((most, { length }) => Math.max(most, length), 0);
  const ownFolder = escapeHtml(home);

  let result = '';
  let done = 0;
  for (const { index } of html.matchAll(PATH_START)) {
    if (index < done) continue;
    const path = html.slice(index, index + longest + 1);
    const folder = listFoldersAbove(path).findLast((each) => hidden.has(each));
    if (folder === undefined) continue;
    const isHome =
      folder.length < ownFolder.length && path.startsWith(ownFolder) && !/[\w-]/.test(path[ownFolder.length]);
    result += html.slice(done, index) + (isHome ? '~' : '');
    done = index + (isHome ? ownFolder : folder).length;
  }
  return result + html.slice(done);
}

/** Each with its separator at the end, and without the root, which says nothing and starts much that is no path. */
function listFoldersAbove(path: string): string[] {
  return [...path.matchAll(/(?<=[^\\/])[\\/]/g)].map(({ index }) => path.slice(0, index + 1));
}

function isWithin(path: string, location: string): boolean {
  return path.startsWith(location) && /^([\\/!]|$)/.test(path.slice(location.length));
}

// As Preact does, in text and in attributes.
function escapeHtml(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('"', '&quot;').replaceAll('<', '&lt;');
}
