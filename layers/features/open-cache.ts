import { homedir } from 'node:os';
import { join } from 'node:path';
import { openStore } from '../storage/locations.js';
import type { Store } from '../storage/store.js';

export interface CacheOptions {
  /** @default `GRAFT_CACHE_DIR`, or `graft` in the system's cache folder */
  readonly cacheDir?: string;
}

export function openCache({ cacheDir }: CacheOptions = {}): Store {
  return openStore(cacheDir ?? (process.env.GRAFT_CACHE_DIR || join(systemCacheFolder(), 'graft')));
}

function systemCacheFolder(): string {
  if (process.platform === 'win32') return process.env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches');
  return process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
}
