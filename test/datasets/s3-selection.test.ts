import picomatch from 'picomatch';
import { beforeEach, expect, test } from 'vitest';
import { byBytes, listingOf } from '../../bench/mock-listing.js';
import { TooManyFilesError } from '../../layers/datasets/filters.js';
import { listFiles } from '../../layers/datasets/listing.js';
import { resolvePaths } from '../../layers/datasets/manifests/path-index.js';
import { openStore } from '../../layers/storage/locations.js';
import { expectSameFromTable } from '../support/layouts.js';
import { serveS3 } from '../support/mock-s3.js';
import { scratchFolder } from '../support/scratch.js';

const padded = (number: number) => String(Math.floor(number)).padStart(5, '0');
const SMALL = [
  'a/1.jpg',
  'a/x/2.jpg',
  'a-b/3.jpg',
  'ab.jpg',
  'b/x/4.png',
  'b/y/z/5.jpg',
  'c=1/x/6.jpg',
  'e\u0301/7.jpg',
];
const BUCKETS: Record<string, string[]> = {
  days: Array.from({ length: 50_000 }, (_, at) => `day=${padded(at / 1000)}/${padded(at)}.jpg`),
  flat: [...Array.from({ length: 50_000 }, (_, at) => `${padded(at)}.jpg`), 'e\u0301.jpg'],
  small: SMALL.toSorted(byBytes),
};
const seed = 0;
const disk = scratchFolder();
let requests = 0;

serveS3((_, response, { pathname, searchParams }) => {
  requests++;
  const [, bucket, ...key] = decodeURIComponent(pathname).split('/');
  if (searchParams.has('list-type')) response.end(listingOf(BUCKETS[bucket], searchParams));
  else response.writeHead(BUCKETS[bucket].includes(key.join('/')) ? 200 : 404, { 'Content-Length': 100_000 }).end();
});

beforeEach(() => {
  requests = 0;
});

test.each([
  ['s3://days', { day: '00030' }],
  ['s3://days/*30/*.jpg', undefined],
  ['s3://flat/30*.jpg', undefined],
])('%s with --where %o lists little more than what it selects', async (data, where) => {
  const { files } = await listFiles(data, { seed, where, maxFiles: 1000 });
  expect(files.map(({ key }) => key.slice(-9))).toEqual(BUCKETS.flat.slice(30_000, 31_000));
  expect(requests).toBeLessThan(8);
});

test('a table on disk gives the rows of a folder in S3', async () => {
  await expectSameFromTable('s3://small', { classLevel: 1 });
});

test('stops at the limit of files', async () => {
  await expect(listFiles('s3://flat', { seed, maxFiles: 1500 })).rejects.toThrow(TooManyFilesError);
  expect(requests).toBe(2);
});

test.each([
  '*',
  'a*',
  '*/x',
  '*/*.jpg',
  '**/*.jpg',
  '{a,b}/x/*',
  '{a/x,b/y}/*',
  '[!a]*/**/z',
  '?/y/*/5.*',
  '[é]/*',
  'q*',
])('the glob %s finds what it would without skipping folders, in S3 as on disk', async (pattern) => {
  await openStore(disk).writeAll(Object.fromEntries(SMALL.map((key) => [key, 'x'])));
  const matches = picomatch([pattern, `${pattern}/**`]);
  for (const root of [disk, 's3://small']) {
    const { files } = await listFiles(`${root}/${pattern}`, { seed });
    expect(files.map(({ key }) => key)).toEqual(SMALL.filter((key) => matches(key.normalize())).sort());
  }
});

test.each([undefined, 's3://days'])('a small manifest lists only its own folders, with --images %s', async (images) => {
  const paths = ['day=00010/10001.jpg', 'day=00040/40002.jpg'];
  const files = await resolvePaths(paths, 's3://days', { seed, images });
  expect(files).toMatchObject(paths.map((path) => ({ origin: `s3://days/${path}`, size: 100_000 })));
  expect(requests).toBeLessThan(10);
});

test('a small manifest asks for its files in a large folder, however it spells them', async () => {
  const paths = ['00001.jpg', '49000.jpg', '48000', '\u00e9.jpg', 'absent.jpg', 'C:\\old\\47000.jpg', '/old/46000.jpg'];
  const files = await resolvePaths(paths, 's3://elsewhere', { seed, images: 's3://flat' });
  expect(files.map(({ origin, size }) => (size > 0 ? origin.slice('s3://flat/'.length) : undefined))).toEqual([
    '00001.jpg',
    '49000.jpg',
    '48000.jpg',
    'e\u0301.jpg',
    undefined,
    '47000.jpg',
    '46000.jpg',
  ]);
  expect(requests).toBeLessThan(30);
});
