import { availableParallelism } from 'node:os';
import { ByteBudget } from '../byte-budget.js';
import { ImageError } from '../images/pixels.js';
import { LIMITS } from '../limits.js';
import { readLocation, statLocation } from '../storage/locations.js';
import { FileError } from '../storage/store.js';
import { byteSize } from '../wording.js';
import type { ImageFile } from './dataset.js';

// Enough to keep every core busy on phone photos.
const BYTES_PER_CORE = 32e6;

/** Limits the bytes of image files in memory. All the queues of the process share it. */
const inMemory: ByteBudget = new ByteBudget(BYTES_PER_CORE * Math.max(availableParallelism(), 2));

/** @throws {FileError} */
function readImageFile({ origin, size, etag, fault, bytes }: ImageFile): Promise<Uint8Array> {
  if (fault !== undefined) return Promise.reject(new FileError(origin, fault));
  if (size <= LIMITS.imageBytes) return bytes ? Promise.resolve(bytes) : readLocation(origin, { etag });
  return Promise.reject(
    new FileError(origin, `it is ${byteSize(size)}, over the limit of ${byteSize(LIMITS.imageBytes)}; scale it down`),
  );
}

/** Reads a file once the memory budget allows, and holds its share until `use` is done. @throws {FileError} */
export function withImageFile<T>(file: ImageFile, use: (bytes: Uint8Array) => Promise<T>): Promise<T> {
  return inMemory.run(Math.min(file.size, LIMITS.imageBytes), async () => use(await readImageFile(file)));
}

/** `withImageFile` for a file whose size is not known yet. @throws {FileError} */
export async function withImageAt<T>(origin: string, use: (bytes: Uint8Array) => Promise<T>): Promise<T> {
  const entry = await statLocation(origin);
  if (!entry) throw new FileError(origin, 'no such file');
  return withImageFile({ origin, size: entry.size, etag: entry.etag }, use);
}

/** Turns the failure of one file into its row's `error`, and throws any other. */
export function asErrorCell(error: unknown): { error: string } {
  if (error instanceof FileError) return { error: error.reason };
  if (error instanceof ImageError) return { error: error.message };
  throw error;
}
