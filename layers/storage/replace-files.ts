import { constants, copyFileSync, linkSync, statSync } from 'node:fs';
import { removeFile, renameFile, retryWhileLocked } from './locked-files.js';

/** A file that was written under the temporary name `draft`, and the `path` that it will be renamed to. */
export interface Draft {
  readonly draft: string;
  readonly path: string;
}

/**
 * Renames every draft to its path, or none of them. It is synchronous, so that Ctrl-C cannot come between two renames.
 */
export function replaceFiles(drafts: readonly Draft[]): void {
  const backups = new Map<string, string>();
  const replaced: string[] = [];
  try {
    // Nothing can fail after the last rename, so the last file needs no backup.
    for (const { draft, path } of drafts.slice(0, -1)) {
      if (!statSync(path, { throwIfNoEntry: false })) continue;
      backups.set(path, `${draft}.old`);
      linkOrCopy(path, `${draft}.old`);
    }
    for (const { draft, path } of drafts) {
      renameFile(draft, path);
      replaced.push(path);
    }
  } catch (error) {
    for (const path of replaced.reverse()) {
      const backup = backups.get(path);
      if (backup === undefined) removeFile(path);
      else renameFile(backup, path);
    }
    removeAll(backups.values());
    throw error;
  }
  removeAll(backups.values());
}

/** Gives a file a second name. @throws EEXIST if that name is taken. */
export function linkOrCopy(path: string, other: string): void {
  try {
    linkSync(path, other);
  } catch {
    // FAT and some network drives have no hard links.
    retryWhileLocked(() => copyFileSync(path, other, constants.COPYFILE_EXCL));
  }
}

function removeAll(paths: Iterable<string>): void {
  for (const path of paths) removeFile(path);
}
