import { homedir } from 'node:os';
import { join } from 'node:path';
import pMap from 'p-map';
import { sum } from '../../learning/matrix.js';
import { NETWORKS_FOLDER, Shelf } from '../../networks/shelf.js';
import { openStore } from '../../storage/locations.js';
import { type Entry, listAll, type Store } from '../../storage/store.js';
import { BUCKET_FOLDERS } from '../contracts.js';
import type { Listener } from '../events.js';
import { FEATURES_FOLDER } from './feature-cache.js';

export interface CacheOptions {
  /** @default `GRAFT_CACHE_DIR`, or `graft` in the system's cache folder */
  readonly cacheDir?: string;
}

export interface NetworkOptions extends CacheOptions {
  /** A URL that serves backbones' files under their published names. @default `GRAFT_MIRROR`, or their publishers */
  readonly mirror?: string;
}

export interface UpkeepOptions extends CacheOptions {
  /** A deployed environment, whose cache is in its bucket. @default this machine */
  readonly env?: string;
}

export interface CacheInfo {
  readonly location: string;
  /** An image counts once for each backbone, size, fit and precision that it was featurized with. */
  readonly images: number;
  readonly bytes: number;
  /** Of downloaded and converted networks. */
  readonly networkBytes: number;
}

// The folder is the user's choice, so only what has our names is ours to delete, drafts of killed runs included.
const NETWORK_FILE = /^networks\/(md5|sha256)-[0-9a-f]{32,}\//;
const FEATURES_FILE = /^features\/[0-9a-f]{32}\/(?:[0-9a-f]{32}-(\d+)\.pack|\.graft-[\w-]+\.tmp)$/;

export function openCache({ cacheDir }: CacheOptions = {}): Store {
  return openStore(cacheDir ?? (process.env.GRAFT_CACHE_DIR || join(systemCacheFolder(), 'graft')));
}

export function openShelf(
  { cacheDir, mirror = process.env.GRAFT_MIRROR }: NetworkOptions,
  notify: Listener,
  cache: Store = openCache({ cacheDir }),
): Shelf {
  const onProgress = (bytes: number, total: number): void =>
    notify({ type: 'progress', stage: 'Downloading', done: Math.ceil(bytes / 1e6), total: Math.ceil(total / 1e6) });
  return new Shelf(cache, { mirror, onProgress });
}

function systemCacheFolder(): string {
  if (process.platform === 'win32') return process.env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches');
  return process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
}

/** The size of the cache. */
export async function cacheInfo(options: UpkeepOptions = {}): Promise<CacheInfo> {
  const cache = await cacheOf(options);
  return infoOf(cache, await ownFiles(cache, true));
}

/** Deletes all cached features, and the networks too if asked. Says what was deleted. */
export async function clearCache(options: UpkeepOptions & { readonly networks?: boolean } = {}): Promise<CacheInfo> {
  const cache = await cacheOf(options);
  const files = await ownFiles(cache, options.networks ?? false);
  await pMap(files, ({ key }) => cache.remove(key), { concurrency: 16 });
  return infoOf(cache, files);
}

export async function cacheOf(options: UpkeepOptions): Promise<Store> {
  if (options.env === undefined) return openCache(options);
  const { findDeployment } = await import('../cloud/deployment.js');
  return (await findDeployment(options.env)).bucket.child(BUCKET_FOLDERS.cache);
}

async function ownFiles(cache: Store, networks: boolean): Promise<Entry[]> {
  const folders = networks ? [FEATURES_FOLDER, NETWORKS_FOLDER] : [FEATURES_FOLDER];
  const entries = await listAll(cache, { enter: (folder) => folders.includes(folder.split('/')[0]) });
  return entries.filter(({ key }) => FEATURES_FILE.test(key) || NETWORK_FILE.test(key));
}

function infoOf({ location }: Store, files: readonly Entry[]): CacheInfo {
  const images = sum(files.map(({ key }) => Number(FEATURES_FILE.exec(key)?.[1] ?? 0)));
  const bytesOf = (kind: RegExp): number => sum(files.filter(({ key }) => kind.test(key)).map(({ size }) => size));
  return { location, images, bytes: bytesOf(FEATURES_FILE), networkBytes: bytesOf(NETWORK_FILE) };
}
