import { expect, test } from 'vitest';
import { FeatureCache } from '../../layers/features/feature-cache.js';
import { SKETCH_BYTES } from '../../layers/images/sketch.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { digestOf } from '../../layers/storage/digest.js';
import { openStore } from '../../layers/storage/locations.js';
import { scratchFolder } from '../support/scratch.js';

test("an earlier decoder's features are used, apart from those in a pack with a HEIC file", async () => {
  const [lite] = await chooseSpec({ backbone: 'efficientnet-lite0', pooling: 'second-order' });
  // No summary holds this filter, so earlier releases named the folder as this one does.
  const network = { ...lite, filter: 'lanczos' } as const;
  const store = openStore(scratchFolder());
  const [jpeg, heic] = ['jpeg', 'heic'].map((name) => digestOf(name));
  const earlier = new FeatureCache(store, { ...network, decoder: 'block-means' });
  for (const key of [jpeg, heic])
    await earlier.add([{ key, digest: key, sketch: new Uint8Array(SKETCH_BYTES), values: Float32Array.of(7) }]);

  const cache = new FeatureCache(store, network);
  const { packs, missing } = await cache.lookUp([jpeg, heic], new Set([heic]));
  const read: unknown[] = [];
  await cache.scan(packs, (key, values) => read.push([key, ...values]));
  expect([read, [...missing]]).toEqual([[[jpeg, 7]], [heic]]);
});
