import { createHash } from 'node:crypto';
import { setImmediate as tick } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { byBytes, type MockQuery, pageOf } from '../../bench/mock-listing.js';
import { listInParallel } from '../../layers/storage/s3-listing.js';
import { keyFilter, type ListOptions } from '../../layers/storage/store.js';

const padded = (number: number) => String(Math.floor(number)).padStart(7, '0');
const hash = (number: number) => createHash('md5').update(String(number)).digest('hex');
const word = (number: number) =>
  hash(number)
    .replace(/\d/g, (digit) => 'ghilmnorst'[Number(digit)])
    .slice(0, 8);
const keysOf = (length: number, keyAt: (at: number) => string) => Array.from({ length }, (_, at) => keyAt(at)).sort();

/** `rounds` is the longest chain of requests of which each waited for the one before. */
async function list(keys: string[], options: ListOptions = {}, quirks: Partial<MockQuery> = {}) {
  const found: string[] = [];
  let [requests, rounds, round] = [0, 0, undefined as Promise<unknown> | undefined];
  const readPage = async (request: MockQuery) => {
    requests++;
    round ??= tick().then(() => {
      rounds++;
      round = undefined;
    });
    await round;
    const { files, folders, isTruncated } = pageOf(keys, { ...request, ...quirks });
    return { entries: files.map((key) => ({ key, size: 1 })), folders, isLast: !isTruncated };
  };
  for await (const { key } of listInParallel(readPage, options)) found.push(key);
  return { found, requests, rounds };
}

test.each<[string, (at: number) => string]>([
  ['numbered folders', (at) => `class-${padded(at / 1000)}/${padded(at)}.jpg`],
  ['named folders in wrappers', (at) => `data/train/${word(Math.floor(at / 1300))}/${at}.jpg`],
  ['three large folders', (at) => `${word(at % 3)}/img_${at}.jpg`],
  ['folders of one file', (at) => `${padded(at)}/a.jpg`],
  ['folders of ten files', (at) => `${padded(at / 10)}/${at}.jpg`],
  ['a large folder before tiny ones', (at) => (at < 3000 ? `!/${at}.jpg` : `${padded(at / 3)}/${at}.jpg`)],
  ['numbered files', (at) => `IMG_${padded(at)}.jpg`],
  ['files named by hash', (at) => `${hash(at)}.jpg`],
])('lists 100 pages of %s in parallel, in about twice the requests at most', async (_, keyAt) => {
  const keys = keysOf(100_000, keyAt);
  const { found, requests, rounds } = await list(keys);
  expect(found.sort().join() === keys.join()).toBe(true);
  expect(requests).toBeLessThan(220);
  expect(rounds).toBeLessThan(30);
});

test('a short listing takes a request for each page', async () => {
  expect((await list(keysOf(1000, (at) => `${at % 10}/${at}`))).requests).toBe(1);
  expect((await list(keysOf(3500, padded))).requests).toBe(4);
});

test('passes over refused folders, and asks about each once', async () => {
  const asked: string[] = [];
  const enter = (folder: string) => asked.push(folder) > 0 && ['data', 'data/0000050'].includes(folder);
  const { found, requests } = await list(
    keysOf(100_000, (at) => `data/${padded(at / 1000)}/${at}`),
    { enter },
  );
  expect([found.length, asked.length]).toEqual([1000, 101]);
  expect(requests).toBeLessThan(8);
});

test('refusing every other tiny folder does not cost a request for each', async () => {
  const enter = (folder: string) => Number(folder) % 2 === 0;
  const { found, requests } = await list(
    keysOf(50_000, (at) => `${padded(at / 5)}/${at}`),
    { enter },
  );
  expect(found).toHaveLength(25_000);
  expect(requests).toBeLessThan(100);
});

test.each([5, 300, 1000].flatMap((size) => [[size, false] as const, [size, true] as const]))(
  'gives each awkward key once with pages of %i, and a server that repeats a folder: %s',
  async (size, repeatsFolder) => {
    const letters = [...'//0019aAz-.! é\u{FF5E}\u{1F600}'];
    const keyAt = (at: number) =>
      [...hash(at + size).slice(0, 2 + (at % 6))].map((digit) => letters[Number.parseInt(digit, 16)]).join('');
    const keys = [...new Set(keysOf(size < 100 ? 1000 : 12_000, keyAt))].sort(byBytes);
    for (const options of [
      {},
      { enter: (folder: string) => !folder.endsWith('0') },
      { startsWith: '0' },
    ] as ListOptions[]) {
      const isListed = keyFilter(options.enter);
      const wanted = keys.filter(
        (key) => key.startsWith(options.startsWith ?? '') && isListed(key) && !key.endsWith('/'),
      );
      expect((await list(keys, options, { size, repeatsFolder })).found.sort(byBytes)).toEqual(wanted);
    }
  },
);
