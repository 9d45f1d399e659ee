/** `npm run bench -- plan [keys]`: the container's plan step, on a generated listing of a bucket. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { planInContainer } from '../layers/aws/functions/plan-placement.js';
import { stepHandler } from '../layers/aws/functions/step-handler.js';
import { DEFAULT_MEMORY_MB, STEP_VARIABLES } from '../layers/contracts/workflow.js';
import { byteSize, grouped } from '../layers/wording.js';
import { type Keys, listingOf } from './mock-listing.js';

const KEYS = Number(process.argv[2] ?? 5e6);
const PREFIX = 'datasets/large/';

const keys: Keys = {
  length: KEYS,
  at: (index: number): string =>
    `${PREFIX}class-${Math.floor((10 * index) / KEYS)}/${String(index).padStart(32, '0')}.jpg`,
};

let largest = 0;
let planned = '';
const server = createServer(async (request, response) => {
  const { pathname, searchParams } = new URL(request.url ?? '', 'http://127.0.0.1');
  const body = await buffer(request);
  largest = Math.max(largest, body.length);
  if (pathname.endsWith('/planned.json')) planned = body.toString();
  if (request.method === 'PUT') response.end();
  else if (searchParams.has('list-type')) response.end(listingOf(keys, searchParams));
  else if (pathname.endsWith('/request.json')) response.end(JSON.stringify({ data: `s3://bench/${PREFIX}` }));
  else response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
}).listen(0, '127.0.0.1');
server.keepAliveTimeout = 0;
await once(server, 'listening');

Object.assign(process.env, {
  AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  [STEP_VARIABLES.bucket]: 'bench',
  [STEP_VARIABLES.gpu]: 'true',
  [STEP_VARIABLES.memoryMb]: String(DEFAULT_MEMORY_MB),
  [STEP_VARIABLES.readBuckets]: '[]',
});
await stepHandler(planInContainer)({ runId: 'bench' });
server.close();

const { output, refusal } = JSON.parse(planned) as { output?: { partitions: number[] }; refusal?: string };
console.log(
  `${grouped(KEYS)} keys in ${process.uptime().toFixed(0)} s and ${byteSize(process.resourceUsage().maxRSS * 1024)}`,
);
console.log(
  refusal ??
    `${output?.partitions.length} partitions, ${byteSize(planned.length)} of state, and no object over ${byteSize(largest)}`,
);
