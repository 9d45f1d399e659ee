import { groupBy, sum } from '../collections.js';
import { FeatureCache } from '../features/feature-cache.js';
import { familyOf } from '../networks/registry.js';
import type { NetworkSpec } from '../networks/spec.js';
import type { PendingFile, PlannedExtractor } from '../run/run.js';
import type { Store } from '../storage/store.js';
import type { NetworkProfile, Workload } from './workload.js';

const HEIC_FILE = /\.(heic|heif|hif)$/i;

/** The files that the cache lacks for a group of feature extractors that can run together. There may be none. */
export interface UncachedWorkload extends Workload {
  readonly files: readonly PendingFile[];
  /** Every extractor of the group, even one that is fully cached, with its index among the profiles. */
  readonly extractors: readonly (PlannedExtractor & { readonly index: number })[];
}

/** Looks the files up in each extractor's cache, and returns the work that would fill the gaps. */
export async function uncachedWorkloads(
  cache: Store,
  profiles: readonly NetworkProfile[],
  files: readonly PendingFile[],
): Promise<UncachedWorkload[]> {
  const keys = new Set(files.map(({ cacheKey }) => cacheKey));
  const heicKeys = new Set(files.filter(({ origin }) => HEIC_FILE.test(origin)).map(({ cacheKey }) => cacheKey));
  const found = [];
  for (const [index, profile] of profiles.entries()) {
    const [spec] = profile.spec;
    found.push({ ...profile, spec, index, ...(await new FeatureCache(cache, spec).lookUp(keys, heicKeys)) });
  }

  return [...groupBy(found, ({ spec, index }) => sharingKeyOf(spec) ?? index).values()].map((group) => {
    const incomplete = group.filter(({ missing }) => missing.size > 0);
    const missing = new Set(incomplete.flatMap((extractor) => [...extractor.missing]));
    const toRun = incomplete.length > 0 ? incomplete : group;
    return {
      spec: toRun.map(({ spec }) => spec),
      extractorIndexes: toRun.map(({ index }) => index),
      tensorflow: toRun.some(({ tensorflow }) => tensorflow),
      width: sum(toRun.map(({ width }) => width)),
      seconds: sum(toRun.map(({ seconds }) => seconds)),
      files: files
        .filter(({ cacheKey }) => missing.delete(cacheKey))
        .map(({ origin, size, etag, modified, cacheKey }) => ({
          origin,
          size,
          etag,
          modified: etag ? undefined : modified,
          cacheKey,
        })),
      extractors: group.map(({ spec, packs, seconds, tensorflow, index }) => ({
        spec,
        packs,
        seconds: tensorflow ? undefined : seconds,
        index,
      })),
    };
  });
}

/**
 * Networks with the same key run together, on one reading of each file. A network with no key runs alone, because it
 * holds a copy of its weights for every core. The precision is in the key because a GPU cannot run int8.
 */
function sharingKeyOf(spec: NetworkSpec): string | undefined {
  const { isLight, isLarge } = familyOf(spec);
  return isLight || isLarge ? JSON.stringify([spec.fit, spec.precision]) : undefined;
}
