import { join } from 'node:path';
import { expect, test } from 'vitest';
import { computeEtag } from '../../layers/aws/upload.js';
import { uploadDataset } from '../../layers/aws/uploaded-dataset.js';
import { listFiles } from '../../layers/datasets/listing.js';
import { FolderStore } from '../../layers/storage/folder-store.js';
import type { ListOptions } from '../../layers/storage/store.js';
import { digit } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

/** A folder that lists its files with ETags, as S3 does. */
class Bucket extends FolderStore {
  override async *list(options?: ListOptions) {
    for await (const entry of super.list(options)) yield { ...entry, etag: computeEtag(await this.read(entry.key)) };
  }
}

const [one, two] = await Promise.all([1, 2].map((value) => digit(value, 0).png().toBuffer()));
const filesIn = async (folder: string) => (await listFiles(folder, { seed: 0 })).files;
const keysIn = async ({ location }: Bucket) => (await filesIn(location)).map(({ key }) => key);
const send = async (files: Record<string, Uint8Array | string>, bucket: Bucket) =>
  uploadDataset(await filesIn(scratchFolder(files)), bucket, () => {});

test('an image that has moved to another class is only in that one', async () => {
  const bucket = new Bucket(scratchFolder());
  await send({ 'a/1.png': one, 'a/2.png': two }, bucket);
  expect(await send({ 'b/renamed.png': one, 'a/2.png': two }, bucket)).toMatchObject({ sent: 1, removed: 1 });
  expect(await keysIn(bucket)).toEqual(['a/2.png', 'b/renamed.png']);
});

test('an image that has lost one of its two classes is only in the other', async () => {
  const bucket = new Bucket(scratchFolder());
  await send({ 'a/1.png': one, 'b/1.png': one }, bucket);
  expect(await send({ 'b/1.png': one }, bucket)).toMatchObject({ sent: 0, removed: 1 });
  expect(await keysIn(bucket)).toEqual(['b/1.png']);
});

test('a data set that is uploaded in parts keeps every part', async () => {
  const bucket = new Bucket(scratchFolder());
  await send({ '1.png': one, '1.txt': 'cat' }, bucket);
  expect(await send({ '2.png': two, '2.txt': 'cat' }, bucket)).toMatchObject({ removed: 0 });
  expect(await keysIn(bucket)).toEqual(['1.png', '1.txt', '2.png', '2.txt']);
});

test('an upload of which no file can be read fails', async () => {
  const files = [{ origin: join(scratchFolder(), 'gone.png'), key: 'gone.png', size: 1 }];
  await expect(uploadDataset(files, new Bucket(scratchFolder()), () => {})).rejects.toThrow('No file could be read');
});

test("an object of the user's is never removed, and gets no second class", async () => {
  const bucket = new Bucket(scratchFolder({ 'a/1.png': one }));
  await send({ 'a/1.png': one }, bucket);
  await expect(send({ 'b/1.png': one, 'b/2.png': two }, bucket)).rejects.toThrow(/1 image twice.*a.1\.png.*--as/);
  expect(await keysIn(bucket)).toEqual(['a/1.png']);
});
