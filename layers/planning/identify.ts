import { setImmediate } from 'node:timers/promises';
import pMap from 'p-map';
import { chunked } from '../collections.js';
import type { ImageFile, SkippedFile } from '../datasets/dataset.js';
import { cacheKeyOf } from '../features/feature-cache.js';
import { KnownDigests } from '../features/known-digests.js';
import type { PendingFile, Run } from '../run/run.js';
import { FileError } from '../storage/store.js';

const FILES_PER_TURN = 64;
const FILES_AT_ONCE = 4;

/** Gives each file its key in the feature cache, or skips it if it cannot be read. */
export async function identify<File extends ImageFile>(
  found: readonly File[],
  { cache, signal }: Pick<Run, 'cache' | 'signal'>,
): Promise<{ files: (File & PendingFile)[]; skipped: SkippedFile[] }> {
  const files: (File & PendingFile)[] = [];
  const skipped: SkippedFile[] = [];
  const known = await KnownDigests.open(cache, found);
  const keyOf = (file: File): Promise<string | FileError> =>
    known
      .digestOf(file, () => cacheKeyOf(file))
      .catch((error: unknown) => (error instanceof FileError ? error : Promise.reject(error)));
  for (const some of chunked(found, FILES_PER_TURN)) {
    // Reads from disk never yield, and Ctrl-C must be heard.
    await setImmediate();
    signal?.throwIfAborted();
    for (const [at, cacheKey] of (await pMap(some, keyOf, { concurrency: FILES_AT_ONCE })).entries()) {
      if (cacheKey instanceof FileError) skipped.push({ origin: some[at].origin, reason: cacheKey.reason });
      else files.push({ ...some[at], cacheKey });
    }
  }
  await known.save();
  return { files, skipped };
}
