import { groupBy, sum } from '../collections.js';
import { emptyMatrix, type Matrix, rowOf } from '../learning/matrix.js';
import type { FeatureSpec, NetworkSpec } from '../networks/spec.js';
import type { Columns } from './columns.js';
import { type FeatureCache, type PackFile, widthOf } from './feature-cache.js';
import { viewsOf } from './views.js';

/** Where one network's features on one view are. */
export interface CachedPacks {
  readonly cache: FeatureCache;
  readonly packs: readonly PackFile[];
}

/** A row for each view of each key, in the order given. */
export async function readFeatures(
  keys: readonly string[],
  spec: FeatureSpec,
  find: (extractor: NetworkSpec) => CachedPacks,
  columns?: Columns,
): Promise<Matrix> {
  const byView = viewsOf(spec);
  const widths =
    columns?.networks.map(({ groups }) => sum(groups)) ??
    byView[0].map((extractor) => widthOf(find(extractor).packs[0]));
  const features = emptyMatrix(keys.length * byView.length, sum(widths));
  const places = groupBy(keys.keys(), (place) => keys[place]);
  for (const [view, extractors] of byView.entries()) {
    for (const [at, extractor] of extractors.entries()) {
      const { cache, packs } = find(extractor);
      const start = sum(widths.slice(0, at));
      await cache.scan(packs, (key, values) => {
        for (const place of places.get(key) ?? [])
          rowOf(features, place * byView.length + view).set(values.subarray(0, widths[at]), start);
      });
    }
  }
  return features;
}
