import { mkdirSync, utimes } from 'node:fs';
import { tmpdir } from 'node:os';
import { cleanUpLater } from './clean-up.js';
import { claimTemporaryPath } from './leftovers.js';
import { removeFolder } from './locked-files.js';

const TOUCH_EVERY_MS = 3600_000;

/** A folder of Graft's own, which is gone when it is removed or when the process ends. */
export interface TemporaryFolder {
  readonly path: string;
  remove(): void;
}

export function temporaryFolder(purpose: string): TemporaryFolder {
  const path = claimTemporaryPath(tmpdir(), `graft-${purpose}`);
  // Another container that shares the folder can tell only by its time that it is in use.
  const touching = setInterval(() => utimes(path, new Date(), new Date(), () => {}), TOUCH_EVERY_MS).unref();
  // Registered first, so that no signal can come between making the folder and listening.
  const remove = cleanUpLater(() => {
    clearInterval(touching);
    removeFolder(path);
  });
  mkdirSync(path, { mode: 0o700 });
  return { path, remove };
}

export async function withTemporaryFolder<T>(purpose: string, use: (path: string) => Promise<T>): Promise<T> {
  const { path, remove } = temporaryFolder(purpose);
  try {
    return await use(path);
  } finally {
    remove();
  }
}
