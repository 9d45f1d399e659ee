import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { type CacheOptions, openCache } from '../features/open-cache.js';
import { type CacheInfo, emptyCache, measureCache } from '../features/upkeep.js';
import type { Store } from '../storage/store.js';
import { type Abortable, unlessAborted } from './abort.js';

export interface UpkeepOptions extends CacheOptions, Abortable {
  /** A deployed environment, whose cache is in its bucket. @default this machine */
  readonly env?: string;
}

/** The size of the cache. */
export async function cacheInfo(options: UpkeepOptions = {}): Promise<CacheInfo> {
  return unlessAborted(options.signal, async () => measureCache(await cacheOf(options)));
}

/** Deletes all cached features, and the networks too if asked. Says what was deleted. */
export async function clearCache(options: UpkeepOptions & { readonly networks?: boolean } = {}): Promise<CacheInfo> {
  const cache = await unlessAborted(options.signal, () => cacheOf(options));
  return emptyCache(cache, options.networks ?? false, options.signal);
}

export async function cacheOf(options: UpkeepOptions): Promise<Store> {
  if (options.env === undefined) return openCache(options);
  const { findDeployment } = await import('../aws/deployment.js');
  return (await findDeployment(options.env)).bucket.child(BUCKET_FOLDERS.cache);
}
