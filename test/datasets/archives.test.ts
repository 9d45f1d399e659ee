import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { predict, train } from '../../layers/index.js';
import { readLocation } from '../../layers/storage/locations.js';
import { collect, readCsv } from '../support/cli.js';
import { roboflowFiles, zipOf } from '../support/downloads.js';
import { digitFiles } from '../support/images.js';
import { expectSameFromTable } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

const run = (data: string, options = {}) => train({ data, out: scratchFolder(), size: 32, ...options });
const zipFile = (bytes: Uint8Array) => join(scratchFolder({ 'set.zip': bytes }), 'set.zip');
const CENTRAL_HEADER = 'PK\x01\x02';

test.each([
  ['class folders', await digitFiles(['été', 'b'], 6)],
  ['a Roboflow export', await roboflowFiles(['a', 'b'])],
])('a zip of %s gives the model of its folder, with pictures, and unpacks nothing', async (_, files) => {
  const [data, out] = [zipFile(zipOf({ ...files, '__MACOSX/._1.png': 'x' })), scratchFolder()];
  const [packed, unpacked] = [await run(data, { out }), await run(scratchFolder(files))];
  expect([packed.counts, packed.metrics]).toEqual([unpacked.counts, unpacked.metrics]);
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('data:image/jpeg');
  expect(readdirSync(join(data, '..'))).toEqual(['set.zip']);
  await expectSameFromTable(data);

  const { origin, prediction } = readCsv(join(out, 'predictions.csv'))[0];
  expect(origin).toContain('set.zip!/');
  expect(await collect(predict({ model: out, data: origin }))).toMatchObject([{ prediction }]);
});

test('WebDataset shards give their classes, names and split, and are not unpacked', async () => {
  const data = scratchFolder({ 'classnames.txt': 'zero\none' });
  for (const [shard, first] of [
    ['train-000', 0],
    ['train-001', 4],
    ['test-000', 8],
  ] as const) {
    const images = Object.entries(await digitFiles(['0', '1'], 4, first));
    const members = images.flatMap(([path, file], at) => [
      [`${first}${at}.png`, file],
      [`${first}${at}.cls`, path[0]],
    ]);
    execFileSync('tar', [
      '-cf',
      join(data, `digits-${shard}.tar`),
      '-C',
      scratchFolder(Object.fromEntries(members)),
      '.',
    ]);
  }
  const { labels, counts, metrics } = await run(data, { size: 64 });
  expect([labels, counts.train, counts.test, metrics.accuracy]).toEqual([['one', 'zero'], 16, 8, 1]);
  expect(readdirSync(data)).toHaveLength(4);
  await expectSameFromTable(data);
});

test.each(['../a/1.png', '/etc/1.png', 'a\\..\\..\\1.png'])('a zip with the path %s is refused', async (path) => {
  await expect(run(zipFile(zipOf({ [path]: 'x' })))).rejects.toThrow('leads out of it');
});

test('a zip that expands beyond the limit is refused unread, and one that lies about it is stopped', async () => {
  const claiming = (size: number) => {
    const bytes = Buffer.from(zipOf({ 'a/1.png': new Uint8Array(1e6) }));
    bytes.writeUInt32LE(size, bytes.lastIndexOf(CENTRAL_HEADER) + 24);
    return zipFile(bytes);
  };
  await expect(run(claiming(3e9))).rejects.toThrow('to 3.0 GB, over the limit of 200 times');
  await expect(readLocation(`${claiming(10)}!/a/1.png`)).rejects.toThrow('it is damaged in the archive');
});

test('a zip that is cut short, and a tar, each say what to do', async () => {
  await expect(run(zipFile(zipOf({ 'a/1.png': 'x' }).subarray(0, 50)))).rejects.toThrow(
    'is not a zip file, or is cut short',
  );
  await expect(run(join(scratchFolder({ 'set.tar.gz': 'x' }), 'set.tar.gz'))).rejects.toThrow('Unpack it');
});

test('a zip that is replaced is read again', async () => {
  const path = zipFile(zipOf({ a: 'old' }));
  const read = async () => Buffer.from(await readLocation(`${path}!/a`)).toString();
  expect(await read()).toBe('old');
  writeFileSync(path, zipOf({ a: 'newer' }));
  expect(await read()).toBe('newer');
});

test("Hugging Face's shards give class names and the split, and -1 is no class", async () => {
  const [data, out] = [packagePath('test/fixtures/hugging-face'), scratchFolder()];
  const { labels, counts, reading, findings } = await run(data, { out, size: 64 });
  expect([labels, counts, reading?.layout]).toEqual([
    ['tall', 'wide'],
    { train: 12, test: 4, skipped: 0 },
    'parquet-shards',
  ]);
  expect(findings[0].message).toContain('Left out 2 images in the test set, which has no labels.');
  await expectSameFromTable(data);
  const rows = await collect(predict({ model: out, data: join(data, 'data/train-00000-of-00001.parquet') }));
  expect(rows.map(({ prediction }) => prediction)).toEqual(Array(6).fill(['tall', 'wide']).flat());
  expect(await collect(predict({ model: out, data }))).toHaveLength(18);
});
