import { constants } from 'node:fs';
import { copyFile, link, lstat, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { archiveOf } from '../storage/archive-store.js';
import { cleanUpLater } from '../storage/clean-up.js';
import { claimTemporaryPath } from '../storage/leftovers.js';
import { absoluteLocation, isS3 } from '../storage/locations.js';
import { removeFile } from '../storage/locked-files.js';
import { withHash } from './safe-names.js';

export interface NamedImage {
  readonly origin: string;
  readonly bytes: Uint8Array;
  readonly stem: string;
  readonly extension: string;
}

export interface Copy {
  readonly name: string;
  /** False if a file of that name already held the same bytes. */
  readonly isNew: boolean;
}

/** Copies an image under the first name that is free. */
export async function copyInto(folder: string, image: NamedImage): Promise<Copy> {
  const { stem, extension, bytes } = image;
  for (let attempt = 0; ; attempt++) {
    const suffix = attempt > 1 ? `-${attempt}` : '';
    const name = (attempt === 0 ? stem : withHash(stem, bytes)) + suffix + extension;
    const path = join(folder, name);
    const existing = await lstat(path).catch(() => undefined);
    if (!existing && (await createWhole(folder, path, image))) return { name, isNew: true };
    if (existing?.isFile() && existing.size === bytes.length && (await readFile(path)).equals(bytes))
      return { name, isNew: false };
  }
}

/** Writes under a hidden name first, so that an interruption leaves no half of an image. False if `path` is taken. */
async function createWhole(folder: string, path: string, { origin, bytes }: NamedImage): Promise<boolean> {
  const partial = claimTemporaryPath(folder);
  const cleanUp = cleanUpLater(() => removeFile(partial));
  // A clone takes no space where the disk has them. Unlike a hard link, it cannot pass an edit on to the original.
  const cloneNew = constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE;
  try {
    if (isS3(origin) || archiveOf(origin)) await writeFile(partial, bytes, { flag: 'wx' });
    else await copyFile(absoluteLocation(origin), partial, cloneNew);
    // Renaming would replace a file that has appeared meanwhile. Linking does not, but FAT disks have no links.
    await link(partial, path).catch(() => copyFile(partial, path, cloneNew));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  } finally {
    cleanUp();
  }
}
