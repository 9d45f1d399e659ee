import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { openStore } from '../../layers/storage/locations.js';
import { listAll } from '../../layers/storage/store.js';
import { testStoreContract } from '../storage/store-contract.js';
import { dev, putDataset } from './dev.js';

testStoreContract(() => dev.bucket.child(`work/${randomUUID()}`));

test('refuses to read an object that has changed since it was listed', async () => {
  const store = await putDataset({ file: 'old' });
  const [{ etag }] = await listAll(store);
  await store.write('file', 'new');
  await expect(store.read('file', { etag })).rejects.toThrow('it changed during the run');
});

test('names a bucket that does not exist', async () => {
  await expect(listAll(openStore('s3://no-such-bucket/x'))).rejects.toThrow(
    'Cannot list s3://no-such-bucket/x/: the bucket does not exist',
  );
});
