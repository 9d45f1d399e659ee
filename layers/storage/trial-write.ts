import { existsSync, lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { cleanUpLater } from './clean-up.js';
import { claimTemporaryPath } from './leftovers.js';
import { removeFolder } from './locked-files.js';

/**
 * Why no file can be written at an absolute path, or undefined if one can. Permissions alone do not tell, so it tries.
 */
export function obstacleToWriting(path: string): string | undefined {
  if (existsSync(path) && statSync(path).isDirectory()) return `${path} is a folder`;
  const folder = nearestExisting(dirname(path));
  if (!existsSync(folder)) return `${folder} is a broken link`;
  if (!statSync(folder).isDirectory()) return `${folder} is a file`;
  try {
    writeAndRemove(folder, relative(folder, path));
    return undefined;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return `${causeOf(code, folder)} (${code})`;
  }
}

// The missing parent folders are made inside a temporary one. Removing the real ones could break another run.
function writeAndRemove(folder: string, rest: string): void {
  const trial = claimTemporaryPath(folder);
  const remove = cleanUpLater(() => removeFolder(trial));
  try {
    mkdirSync(dirname(join(trial, rest)), { recursive: true });
    writeFileSync(join(trial, rest), 'trial');
  } finally {
    removeFolder(trial);
    // A signal that came meanwhile is delivered in the event loop's next turn, and is lost if nothing listens by then.
    setImmediate(() => setImmediate(remove));
  }
}

function causeOf(code: string | undefined, folder: string): string {
  if (code === 'EACCES' || code === 'EPERM') return `you may not write in ${folder}`;
  if (code === 'EROFS') return `${folder} is on a read-only disk`;
  if (code === 'ENOSPC' || code === 'EDQUOT') return `the disk of ${folder} is full`;
  return code === 'ENAMETOOLONG' ? 'its name is too long' : `it cannot be made in ${folder}`;
}

function nearestExisting(path: string): string {
  try {
    lstatSync(path);
    return path;
  } catch {
    return path === dirname(path) ? path : nearestExisting(dirname(path));
  }
}
