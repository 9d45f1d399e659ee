import { readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { KnownDigests } from '../../layers/features/known-digests.js';
import { clearCache } from '../../layers/index.js';
import { identify } from '../../layers/planning/identify.js';
import { digestOf } from '../../layers/storage/digest.js';
import { openStore } from '../../layers/storage/locations.js';
import { scratchFolder } from '../support/scratch.js';

const COMPUTED = '0'.repeat(32);

afterEach(() => vi.useRealTimers());

function setUp({ isSettled = true } = {}) {
  const [folder, cache] = [scratchFolder({ 'a/1.png': 'first', 'b/2.png': 'other' }), openStore(scratchFolder())];
  const files = ['a/1.png', 'b/2.png'].map((name) => ({ origin: join(folder, name), size: 5 }));
  for (const { origin } of files) utimesSync(origin, 1000, 1000);
  vi.useFakeTimers({ toFake: ['Date'], now: statSync(files[1].origin).ctimeMs + (isSettled ? 60_000 : 500) });
  const keys = async () => (await identify(files, { cache })).files.map(({ cacheKey }) => cacheKey);
  const remembered = async () => (await KnownDigests.open(cache, files)).digestOf(files[0], async () => COMPUTED);
  return { cache, files, keys, remembered };
}

test('an unchanged file is not read again', async () => {
  const { keys, remembered } = setUp();
  expect(await keys()).toEqual(['first', 'other'].map(digestOf));
  expect(await remembered()).toBe(digestOf('first'));
});

test('new content of the same size is noticed, though its modification time was put back', async () => {
  const { files, keys } = setUp();
  await keys();
  // The file system's clock moves in steps of a few milliseconds.
  await setTimeout(30);
  writeFileSync(files[0].origin, 'later');
  utimesSync(files[0].origin, 1000, 1000);
  expect(await keys()).toEqual(['later', 'other'].map(digestOf));
});

test('a file that has only just been written is not remembered', async () => {
  const { keys, remembered } = setUp({ isSettled: false });
  await keys();
  expect(await remembered()).toBe(COMPUTED);
});

test('a damaged list is made again, and clearing the cache removes it', async () => {
  const { cache, keys, remembered } = setUp();
  await keys();
  const folder = cache.locate('digests');
  writeFileSync(join(folder, readdirSync(folder)[0]), '{"cut');
  expect(await keys()).toEqual(['first', 'other'].map(digestOf));
  expect(await remembered()).toBe(digestOf('first'));
  await clearCache({ cacheDir: cache.location });
  expect(readdirSync(folder)).toEqual([]);
});
