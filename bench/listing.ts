/** `npm run bench -- listing [keys]`: finds the images in a mock bucket that takes 150 ms for each answer. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { listFiles } from '../layers/datasets/listing.js';
import { findImages } from '../layers/datasets/source.js';
import { grouped } from '../layers/wording.js';
import { listingOf } from './mock-listing.js';

const KEYS = Number(process.argv[2] ?? 1e6);
const PAGE_MS = 150;

const padded = (number: number): string => String(Math.floor(number)).padStart(8, '0');
const BUCKETS: Readonly<Record<string, (index: number) => string>> = {
  folders: (index) =>
    `day=${padded((1000 * index) / KEYS)}/class-${Math.floor((2000 * index) / KEYS) % 2}/${padded(index)}.jpg`,
  tiny: (index) => `${padded(index / 10)}/${padded(index)}.jpg`,
  flat: (index) => `img_${padded(index)}.jpg`,
};

let requests = 0;
const server = createServer(async (request, response) => {
  const { pathname, searchParams } = new URL(request.url ?? '', 'http://127.0.0.1');
  requests++;
  await sleep(PAGE_MS);
  if (!searchParams.has('list-type')) response.writeHead(404).end();
  else response.end(listingOf({ length: KEYS, at: BUCKETS[pathname.split('/')[1]] }, searchParams));
}).listen(0, '127.0.0.1');
server.keepAliveTimeout = 0;
await once(server, 'listening');

Object.assign(process.env, {
  AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
});

async function measure(name: string, find: () => Promise<{ readonly files: readonly unknown[] }>): Promise<void> {
  requests = 0;
  const start = performance.now();
  const { files } = await find();
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(`${name}: ${grouped(files.length)} files in ${seconds} s and ${grouped(requests)} requests`);
}

console.log(`One page after another: ${(Math.ceil(KEYS / 1000) * PAGE_MS) / 1000} s`);
await measure('1 of 1,000 folders', () =>
  findImages('s3://folders', { seed: 0, where: { day: padded(500) } }, { labels: 'required' }),
);
await measure('1,000 folders', () => listFiles('s3://folders', { seed: 0 }));
await measure('Folders of 10 files', () => listFiles('s3://tiny', { seed: 0 }));
await measure('No folders', () => listFiles('s3://flat', { seed: 0 }));
server.close();
