/** The parts of a key: a path with forward slashes. */

export function nameOf(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

/** A name or a path without its extension. */
export function stemOf(name: string): string {
  return name.replace(/\.[^./\\]*$/, '');
}

/** A file's name without its folders and its extension. */
export function baseNameOf(key: string): string {
  return stemOf(nameOf(key));
}

export function foldersOf(key: string): string[] {
  return key.split('/').slice(0, -1);
}

/** The folder that holds all of these paths, with its final slash. Empty if there is none. */
export function sharedFolderOf(paths: readonly string[]): string {
  let folder = paths.at(0)?.replace(/[^/]*$/, '') ?? '';
  for (const path of paths) while (!path.startsWith(folder)) folder = folder.replace(/[^/]*\/$/, '');
  return folder;
}
