import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { isUnsureImage, pinUnsureImage } from '../../layers/datasets/unsure-images.js';
import { UnsureSample } from '../../layers/serving/unsure-sample.js';
import { digestOf } from '../../layers/storage/digest.js';
import { scratchFolder } from '../support/scratch.js';

const nameOf = (file: Buffer) => `unsure-${digestOf(file)}.jpeg`;
// Each has 100 bytes. Every file displaces those before it.
const files = Array.from({ length: 12 }, (_, at) => Buffer.alloc(100, at).fill('ffd8ff', 0, 3, 'hex')).sort((a, b) =>
  nameOf(b).localeCompare(nameOf(a)),
);
const keptIn = (folder: string) => readdirSync(folder).filter(isUnsureImage).sort().reverse();

async function runServer(folder: string, offered: Buffer[], limits = { images: 3, bytes: 1e6 }) {
  const sample = await UnsureSample.open(folder, () => {}, limits);
  for (const file of offered) sample.offer(file);
  await sample.flush();
}

test.each([
  { images: 3, bytes: 1e6 },
  { images: 100, bytes: 399 },
])('stays within %o across restarts, whatever the order', async (limits) => {
  for (const offered of [files, files.toReversed()]) {
    const folder = scratchFolder();
    await runServer(folder, offered.slice(0, 6), limits);
    await runServer(folder, offered.slice(4), limits);
    expect(keptIn(folder)).toEqual(files.slice(-3).map(nameOf));
  }
});

test('an image that could never fit displaces nothing', async () => {
  const folder = scratchFolder();
  await runServer(folder, files.slice(0, 2));
  const large = Array.from({ length: 30 }, (_, at) => Buffer.concat([files[0], Buffer.alloc(500, at)]));
  await runServer(folder, large, { images: 3, bytes: 399 });
  expect(keptIn(folder)).toEqual(files.slice(0, 2).map(nameOf));
});

test("never deletes an image that was labelled or edited while it ran, or another's file", async () => {
  const folder = scratchFolder();
  const sample = await UnsureSample.open(folder, () => {}, { images: 3, bytes: 1e6 });
  for (const file of files.slice(0, 3)) sample.offer(file);
  await sample.flush();
  pinUnsureImage(join(folder, nameOf(files[0])));
  writeFileSync(join(folder, nameOf(files[1])), files[5]);
  writeFileSync(join(folder, 'zebra.jpeg'), files[2]);
  for (const file of files.slice(3, 8)) sample.offer(file);
  await sample.flush();
  await runServer(folder, files.slice(8));
  expect(keptIn(folder)).toEqual([...files.slice(0, 2), ...files.slice(-3)].map(nameOf));
  expect(readdirSync(folder)).toContain('zebra.jpeg');
});

test('refuses a folder of other files, and a file', async () => {
  const folder = scratchFolder({ 'cat.jpeg': files[0] });
  await expect(runServer(folder, [])).rejects.toThrow('holds other files');
  await expect(runServer(join(folder, 'cat.jpeg'), [])).rejects.toThrow('Cannot write in');
  expect(readdirSync(folder)).toEqual(['cat.jpeg']);
});

test('warns once if it cannot write', async () => {
  const folder = scratchFolder();
  const notify = vi.fn();
  const sample = await UnsureSample.open(folder, notify);
  rmSync(folder, { recursive: true });
  writeFileSync(folder, '');
  for (const file of files) sample.offer(file);
  await sample.flush();
  expect(notify.mock.calls).toEqual([[{ type: 'warning', message: expect.stringContaining('was not kept') }]]);
});
