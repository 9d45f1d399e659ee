import pMap from 'p-map';
import { groupBy, sum } from '../collections.js';
import { isReplaceable } from '../networks/locate-weights.js';
import { type Entry, listAll, type Store } from '../storage/store.js';
import { NETWORKS_FOLDER, SOURCE_FILE, WeightStore } from '../weights/weight-store.js';
import { FEATURES_FOLDER } from './feature-cache.js';
import { DIGESTS_FOLDER } from './known-digests.js';

export interface CacheInfo {
  readonly location: string;
  /** An image counts once for each backbone, size, fit and precision that it was featurized with. */
  readonly images: number;
  readonly bytes: number;
  /** The size of the downloaded, copied and converted networks. */
  readonly networkBytes: number;
}

export interface KeptNetwork {
  /** Its main file in the cache. */
  readonly location: string;
  readonly bytes: number;
  readonly reason: 'a published model needs it' | 'it may be the only copy';
}

/** What was deleted. */
export interface ClearedCache extends CacheInfo {
  /** With `networks`, those that were not deleted. */
  readonly kept?: readonly KeptNetwork[];
}

export interface Clearing {
  readonly networks?: boolean;
  /** The digests of the networks that published models need, with their conversions. */
  readonly published?: ReadonlySet<string>;
  readonly signal?: AbortSignal;
}

// The user chooses the folder, so only files with Graft's names are deleted. That includes a killed run's temporary
// files.
const NETWORK_FILE = /^networks\/((?:md5|sha256)-[0-9a-f]{32,})\//;
// A conversion or a temporary file, beside the folder of the network's own files.
const DERIVED_FILE = /^networks\/[^/]+\/[^/]+\.(onnx|tmp)$/;
const FEATURES_FILE = /^features\/[0-9a-f]{32}\/(?:[0-9a-f]{32}-(\d+)\.pack|\.graft-[\w-]+\.tmp)$/;
const DIGESTS_FILE = /^digests\/(?:[0-9a-f]{32}\.json|\.graft-[\w-]+\.tmp)$/;

export async function measureCache(cache: Store): Promise<CacheInfo> {
  return infoOf(cache, await ownFiles(cache, true));
}

/** Deletes only what Graft can compute, download or copy again. */
export async function emptyCache(
  cache: Store,
  { networks = false, published, signal }: Clearing,
): Promise<ClearedCache> {
  const weightStore = new WeightStore(cache);
  const byNetwork = groupBy(await ownFiles(cache, networks), ({ key }) => NETWORK_FILE.exec(key)?.[1]);
  const spared = new Set<Entry>();
  const kept: KeptNetwork[] = [];
  for (const [folder, entries] of byNetwork) {
    signal?.throwIfAborted();
    if (folder === undefined) continue;
    const digest = folder.replace('-', ':');
    const isPublished = published?.has(digest);
    const needed = isPublished ? entries : entries.filter(({ key }) => !DERIVED_FILE.test(key));
    if (needed.length === 0 || (!isPublished && (await isReplaceable(digest, weightStore)))) continue;
    for (const entry of needed) spared.add(entry);
    const files = await weightStore.find(digest);
    kept.push({
      location: files ? files.store.locate(files.main) : cache.locate(`${NETWORKS_FOLDER}/${folder}`),
      bytes: sum(needed.map(({ size }) => size)),
      reason: isPublished ? 'a published model needs it' : 'it may be the only copy',
    });
  }
  const files = [...byNetwork.values()].flat().filter((entry) => !spared.has(entry));
  await pMap(files, ({ key }) => cache.remove(key), { concurrency: 16, signal });
  return { ...infoOf(cache, files), ...(networks && { kept }) };
}

async function ownFiles(cache: Store, networks: boolean): Promise<Entry[]> {
  const folders = [FEATURES_FOLDER, DIGESTS_FOLDER, ...(networks ? [NETWORKS_FOLDER] : [])];
  const entries = await listAll(cache, { enter: (folder) => folders.includes(folder.split('/')[0]) });
  return entries
    .filter(({ key }) => [FEATURES_FILE, DIGESTS_FILE, NETWORK_FILE].some((kind) => kind.test(key)))
    .filter(({ key }) => key.replace(NETWORK_FILE, '') !== SOURCE_FILE);
}

function infoOf({ location }: Store, files: readonly Entry[]): CacheInfo {
  const images = sum(files.map(({ key }) => Number(FEATURES_FILE.exec(key)?.[1] ?? 0)));
  const bytesOf = (kind: RegExp): number => sum(files.filter(({ key }) => kind.test(key)).map(({ size }) => size));
  return { location, images, bytes: bytesOf(FEATURES_FILE), networkBytes: bytesOf(NETWORK_FILE) };
}
