import { isMainThread } from 'node:worker_threads';

export type SharpModule = typeof import('sharp').default;

let loading: Promise<SharpModule> | undefined;

/** sharp takes as long to load as twenty photos take to featurize, and many runs' workers never need it. */
export function loadSharp(): Promise<SharpModule> {
  loading ??= import('sharp').then(({ default: sharp }) => {
    if (!isMainThread) {
      // Images are spread over the cores already, and none is decoded twice.
      sharp.concurrency(1);
      sharp.cache(false);
    }
    return sharp;
  });
  return loading;
}
