import { pMapIterable } from 'p-map';
import type { ImageFile } from '../datasets/dataset.js';
import { withImageFile } from '../datasets/image-file.js';
import type { Outcome } from '../networks/running/image-network.js';
import { FileError } from '../storage/store.js';

export interface Inference<File, Result = Outcome> {
  readonly file: File;
  /** What `identify` gave for the bytes that were read. Empty without `identify`, or for an unreadable file. */
  readonly digest: string;
  readonly outcome: Result | { readonly error: string };
}

/**
 * The one path from files to a network's outputs, in order. Reading runs ahead of the network by a bounded number of
 * files and bytes. A bad file gets an outcome that says why; a storage fault is thrown.
 */
export function infer<File extends ImageFile, Result>(
  runner: { readonly capacity: number; run(file: Uint8Array): Promise<Result> },
  files: Iterable<File> | AsyncIterable<File>,
  identify: (file: File, bytes: Uint8Array) => Promise<string> | string = () => '',
): AsyncIterable<Inference<File, Result>> {
  const run = async (file: File): Promise<Inference<File, Result>> => {
    try {
      return await withImageFile(file, async (bytes) => ({
        file,
        digest: await identify(file, bytes),
        outcome: await runner.run(bytes),
      }));
    } catch (error) {
      if (error instanceof FileError) return { file, digest: '', outcome: { error: error.reason } };
      throw error;
    }
  };
  return pMapIterable(files, run, { concurrency: runner.capacity });
}
