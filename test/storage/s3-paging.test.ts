import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../layers/storage/locations.js';
import { listAll } from '../../layers/storage/store.js';

// S3 sends such pages in a versioned bucket with many delete markers. LocalStack never does.
test('a listing goes on past an empty page', async () => {
  const pages = {
    start: '<IsTruncated>true</IsTruncated><Contents><Key>a</Key></Contents>',
    a: '<IsTruncated>true</IsTruncated><NextContinuationToken>token</NextContinuationToken>',
    token: '<IsTruncated>false</IsTruncated><Contents><Key>b</Key></Contents>',
  };
  const server = createServer(({ url = '' }, response) => {
    const query = new URL(url, 'http://127.0.0.1').searchParams;
    response.end(
      `<ListBucketResult>${pages[query.get('continuation-token') ?? query.get('start-after') ?? 'start']}</ListBucketResult>`,
    );
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  process.env.AWS_ENDPOINT_URL = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  expect((await listAll(openStore('s3://bucket'))).map(({ key }) => key)).toEqual(['a', 'b']);
});
