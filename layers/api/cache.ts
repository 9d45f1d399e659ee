import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import { type CacheOptions, openCache } from '../features/open-cache.js';
import { type CacheInfo, type ClearedCache, emptyCache, measureCache } from '../features/upkeep.js';
import type { Store } from '../storage/store.js';
import { listPublishedNetworks } from '../versions/published-networks.js';
import { type Abortable, unlessAborted } from './abort.js';

export interface UpkeepOptions extends CacheOptions, Abortable {
  /** A deployed environment, whose cache is in its bucket. @default this machine */
  readonly env?: string;
}

/** The size of the cache. */
export async function cacheInfo(options: UpkeepOptions = {}): Promise<CacheInfo> {
  return unlessAborted(options.signal, async () => measureCache(await cacheOf(options)));
}

/**
 * Deletes all cached features and, if asked, the networks that Graft can get again and that no published model needs.
 * Says what was deleted, and which networks were kept.
 */
export async function clearCache(options: UpkeepOptions & { readonly networks?: boolean } = {}): Promise<ClearedCache> {
  const { env, networks, signal } = options;
  const cache = await unlessAborted(signal, () => cacheOf(options));
  const published =
    networks && env !== undefined
      ? await unlessAborted(signal, async () => listPublishedNetworks(await findBucket(env)))
      : undefined;
  return emptyCache(cache, { networks, published, signal });
}

export async function cacheOf(options: UpkeepOptions): Promise<Store> {
  return options.env === undefined ? openCache(options) : (await findBucket(options.env)).child(BUCKET_FOLDERS.cache);
}

async function findBucket(env: string): Promise<Store> {
  const { findDeployment } = await import('../aws/deployment.js');
  return (await findDeployment(env)).bucket;
}
