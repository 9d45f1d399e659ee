import { homedir } from 'node:os';
import { join } from 'node:path';
import { sum } from '../../learning/matrix.js';
import { openStore } from '../../storage/locations.js';
import { type Entry, listAll, type Store } from '../../storage/store.js';
import { BUCKET_FOLDERS } from '../contracts.js';
import { FEATURES_FOLDER } from './feature-cache.js';

export interface CacheOptions {
  /** @default `GRAFT_CACHE_DIR`, or `graft` in the system's cache folder */
  readonly cacheDir?: string;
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
}

// Packs, and drafts of packs that a killed run left. Nothing else is ours to delete: the folder is the user's choice.
const OWN_FILE = /^[0-9a-f]{32}\/(?:[0-9a-f]{32}-(\d+)\.pack|\.graft-[\w-]+\.tmp)$/;

export function openCache({ cacheDir }: CacheOptions = {}): Store {
  return openStore(cacheDir ?? (process.env.GRAFT_CACHE_DIR || join(systemCacheFolder(), 'graft')));
}

function systemCacheFolder(): string {
  if (process.platform === 'win32') return process.env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches');
  return process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
}

/** The size of the feature cache. */
export async function cacheInfo(options: UpkeepOptions = {}): Promise<CacheInfo> {
  const cache = await cacheOf(options);
  return infoOf(cache, await ownFiles(cache));
}

/** Deletes all cached features, and says what was deleted. */
export async function clearCache(options: UpkeepOptions = {}): Promise<CacheInfo> {
  const cache = await cacheOf(options);
  const files = await ownFiles(cache);
  for (const { key } of files) await cache.child(FEATURES_FOLDER).remove(key);
  return infoOf(cache, files);
}

async function cacheOf(options: UpkeepOptions): Promise<Store> {
  if (options.env === undefined) return openCache(options);
  const { findDeployment } = await import('../cloud/deployment.js');
  return (await findDeployment(options.env)).bucket.child(BUCKET_FOLDERS.cache);
}

async function ownFiles(cache: Store): Promise<Entry[]> {
  return (await listAll(cache.child(FEATURES_FOLDER))).filter(({ key }) => OWN_FILE.test(key));
}

function infoOf({ location }: Store, files: readonly Entry[]): CacheInfo {
  const images = sum(files.map(({ key }) => Number(OWN_FILE.exec(key)?.[1] ?? 0)));
  return { location, images, bytes: sum(files.map(({ size }) => size)) };
}
