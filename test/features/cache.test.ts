import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cacheInfo, clearCache, train } from '../../layers/index.js';
import { graft } from '../support/cli.js';
import { digit, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

async function trained() {
  const data = await digitFolder(['a', 'b'], 10);
  const cacheDir = scratchFolder();
  const again = (options = {}) =>
    train({
      data,
      out: scratchFolder(),
      cacheDir,
      size: 48,
      backbone: 'efficientnet-lite0',
      pooling: 'avg',
      ...options,
    });
  const first = await again();
  const packs = () =>
    readdirSync(cacheDir, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.pack'))
      .map((name) => join(cacheDir, name));
  return { data, cacheDir, first, again, packs };
}

test('only new content is featurized, however files are added, renamed or removed', async () => {
  const { data, first, again, packs } = await trained();
  expect([first.featurizing, packs().length]).toEqual([{ computed: 20, cached: 0, devices: ['cpu'] }, 1]);
  expect(await again()).toEqual({ ...first, featurizing: { computed: 0, cached: 20, devices: [] } });

  renameSync(join(data, 'a'), join(data, 'renamed'));
  copyFileSync(join(data, 'b/0.png'), join(data, 'b/copy.png'));
  rmSync(join(data, 'b/1.png'));
  writeFileSync(join(data, 'b/2.png'), await digit(1, 30).png().toBuffer());
  writeFileSync(join(data, 'b/new.png'), await digit(1, 31).png().toBuffer());
  expect((await again()).featurizing).toMatchObject({ computed: 2, cached: 18 });
});

test('a model does not depend on the networks that its cached features were made beside', async () => {
  const { first, again } = await trained();
  const cacheDir = scratchFolder();
  await again({ cacheDir, size: [32, 48] });
  expect(await again({ cacheDir })).toMatchObject({ version: first.version, featurizing: { computed: 0 } });
});

test.each([{ size: 64 }, { fit: 'crop' }, { precision: 'fp32' }])(
  'features are not shared with a run that has %o',
  async (options) => {
    const { again } = await trained();
    expect((await again(options)).featurizing).toMatchObject({ computed: 20, cached: 0 });
  },
);

test.each([
  ['cut short', (pack: string) => truncateSync(pack, 5000)],
  ['emptied', (pack: string) => truncateSync(pack, 0)],
  ['changed inside', (pack: string) => writeFileSync(pack, readFileSync(pack).fill(7, 90_000, 90_004))],
])('a pack that was %s is made again, with the same result', async (_, damage) => {
  const { first, again, packs } = await trained();
  damage(packs()[0]);
  expect(await again()).toEqual(first);
});

test('the cache tells its size, and clearing it deletes only its own files', async () => {
  const { cacheDir, packs } = await trained();
  writeFileSync(join(cacheDir, 'features/mine.txt'), 'kept');
  const info = { location: cacheDir, images: 20, networkBytes: 0, bytes: readFileSync(packs()[0]).length };
  expect(await cacheInfo({ cacheDir })).toEqual(info);
  expect((await graft(['cache', '--cache-dir', cacheDir])).stdout).toContain('the features of 20 images (229.8 kB)');
  expect(await clearCache({ cacheDir })).toEqual(info);
  expect([packs(), readFileSync(join(cacheDir, 'features/mine.txt'), 'utf8')]).toEqual([[], 'kept']);
});
