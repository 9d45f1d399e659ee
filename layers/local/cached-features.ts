import { basename } from 'node:path';
import type { ImageFile } from '../datasets/dataset.js';
import { type Columns, columnsFor } from '../features/columns.js';
import { FeatureCache, StaleCacheError, widthOf } from '../features/feature-cache.js';
import type { PackEntry } from '../features/pack.js';
import { type CachedPacks, readFeatures } from '../features/read-features.js';
import { extractorsOf, viewsOf } from '../features/views.js';
import { type Matrix, meansOfBlocks } from '../learning/matrix.js';
import type { NetworkSpec } from '../networks/spec.js';
import { type FeatureSpec, identityOf } from '../networks/spec.js';
import { identify } from '../planning/identify.js';
import { readReceipts } from '../run/receipts.js';
import type { PendingFile, Run } from '../run/run.js';
import { openStore } from '../storage/locations.js';
import { withTemporaryFolder } from '../storage/temporary.js';
import { ensureFeatures } from './ensure-features.js';

export type FeatureResources = Pick<Run, 'cache' | 'weightStore' | 'notify' | 'signal'> & { readonly weights?: string };

/** Features outside a run, through the cache that runs use. */
export class CachedFeatures {
  constructor(
    private readonly spec: FeatureSpec,
    private readonly resources: FeatureResources,
  ) {}

  /** Gives each file its key in the cache, or skips it if it cannot be read. */
  identify<File extends ImageFile>(found: readonly File[]): ReturnType<typeof identify<File>> {
    return identify(found, this.resources);
  }

  /** Featurizes what the cache lacks. It returns the reason why each failed file could not be used, by cache key. */
  make(files: readonly PendingFile[]): Promise<Map<string, string>> {
    return withTemporaryFolder('features', async (folder) => {
      const work = openStore(folder);
      const run: Run = { ...this.resources, id: basename(folder), work, out: work };
      await ensureFeatures(run, extractorsOf(this.spec), files, { weights: this.resources.weights });
      return (await readReceipts(run)).reasons;
    });
  }

  async describe(keys: readonly string[]): Promise<Map<string, PackEntry>> {
    const { cache, packs } = (await this.locate(keys))(extractorsOf(this.spec)[0]);
    return cache.describe(packs);
  }

  /** A row for each key, as the mean of its views, and the widths of the groups of features. */
  async read(keys: readonly string[]): Promise<{ features: Matrix; groups: Columns['groups'] }> {
    const find = await this.locate(keys);
    const views = viewsOf(this.spec);
    const { groups } = columnsFor(views[0], (extractor) => widthOf(find(extractor).packs[0]), 1, 1);
    return { features: meansOfBlocks(await readFeatures(keys, this.spec, find), views.length), groups };
  }

  /** Gives a function that says how many features one network has on one view. */
  async findWidths(keys: readonly string[]): Promise<(extractor: NetworkSpec) => number> {
    const find = await this.locate(keys);
    return (extractor: NetworkSpec): number => widthOf(find(extractor).packs[0]);
  }

  private async locate(keys: readonly string[]): Promise<(extractor: NetworkSpec) => CachedPacks> {
    const found = new Map<string, CachedPacks>();
    for (const extractor of extractorsOf(this.spec)) {
      const cache = new FeatureCache(this.resources.cache, extractor);
      const { packs, missing } = await cache.lookUp(keys);
      if (missing.size > 0) throw new StaleCacheError(this.resources.cache.location);
      found.set(identityOf(extractor), { cache, packs });
    }
    return (extractor: NetworkSpec): CachedPacks => found.get(identityOf(extractor)) as CachedPacks;
  }
}
