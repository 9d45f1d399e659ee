import { cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { emptyCache } from '../../layers/features/upkeep.js';
import { clearCache } from '../../layers/index.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { weightsOf } from '../../layers/networks/locate-weights.js';
import { PUBLISHED_NETWORKS } from '../../layers/networks/registry.js';
import { openStore } from '../../layers/storage/locations.js';
import { listAll } from '../../layers/storage/store.js';
import { listPublishedNetworks } from '../../layers/versions/published-networks.js';
import { WeightStore } from '../../layers/weights/weight-store.js';
import { graft } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const STORED = join(import.meta.dirname, '../fixtures/stored/33b7a77');
const [{ key }] = (await listAll(openStore(join(STORED, 'cache')))).filter((entry) => entry.key.endsWith('net.onnx'));
const NETWORK = readFileSync(join(STORED, 'cache', key));

async function cacheOwnNetwork() {
  const source = join(scratchFolder({ 'net.onnx': NETWORK }), 'net.onnx');
  const cacheDir = scratchFolder();
  const weightStore = new WeightStore(openStore(cacheDir));
  const [network] = await chooseSpec({ backbone: source, mayLackPreprocessing: true });
  const weights = weightsOf(network, weightStore);
  const conversion = await weights.converted('cut.onnx', async () => Buffer.from('cut'));
  return { source, cacheDir, weightStore, network, conversion, copy: await weights.path() };
}

test.each([
  ['gone', () => {}],
  ['changed', (source: string) => writeFileSync(source, 'other weights')],
  ['a link to the copy', (source: string, copy: string) => symlinkSync(copy, source)],
])("a user's network stays if its source is %s, and its conversion goes", async (_, replace) => {
  const { source, cacheDir, copy, conversion } = await cacheOwnNetwork();
  rmSync(source);
  replace(source, copy);
  expect(await clearCache({ cacheDir, networks: true })).toMatchObject({ networkBytes: 3, kept: [{ location: copy }] });
  expect([readFileSync(copy), existsSync(conversion)]).toEqual([NETWORK, false]);
});

test('a copy goes if its source is intact, and comes back even for a model that names another path', async () => {
  const { cacheDir, weightStore, network, copy } = await cacheOwnNetwork();
  expect([(await clearCache({ cacheDir, networks: true })).kept, existsSync(copy)]).toEqual([[], false]);
  const moved = { ...network, source: join(scratchFolder(), 'gone.onnx') };
  expect(readFileSync(await weightsOf(moved, weightStore).path())).toEqual(NETWORK);
});

test("an earlier release's copy stays, and the command says where", async () => {
  const cacheDir = scratchFolder();
  cpSync(join(STORED, 'cache'), cacheDir, { recursive: true });
  const { stdout } = await graft(['cache', '--clear', '--networks', '--cache-dir', cacheDir]);
  expect(stdout).toContain(`Kept ${join(cacheDir, key)} (`);
  expect(readFileSync(join(cacheDir, key))).toEqual(NETWORK);
});

test('a download goes, unless a version of a published model needs it', async () => {
  const bucket = openStore(scratchFolder());
  cpSync(join(STORED, 'models'), bucket.locate('models'), { recursive: true });
  const published = await listPublishedNetworks(bucket);
  const digests = PUBLISHED_NETWORKS.flatMap(({ weights, imagenet }) =>
    [weights.digest, imagenet?.digest ?? []].flat(),
  );
  const needed = digests.find((digest) => published.has(digest));
  const unused = digests.find((digest) => !published.has(digest));
  const keysOf = (digest: string) =>
    ['files/weights', 'int8.onnx'].map((name) => `networks/${digest.replace(':', '-')}/${name}`);
  const cache = bucket.child('cache');
  for (const each of [needed, unused].flatMap(keysOf)) await cache.write(each, 'x');
  const { kept } = await emptyCache(cache, { networks: true, published });
  expect(kept).toMatchObject([{ reason: 'a published model needs it', bytes: 2 }]);
  expect((await listAll(cache)).map((entry) => entry.key)).toEqual(keysOf(needed));
});
