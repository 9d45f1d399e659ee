import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStore } from '../../layers/storage/locations.js';
import { listAll } from '../../layers/storage/store.js';
import { scratchFolder } from '../support/scratch.js';
import { testStoreContract } from './store-contract.js';

testStoreContract(() => openStore(scratchFolder()));

test('refuses a key that leads outside', async () => {
  await expect(openStore(scratchFolder()).write('../escaped', '')).rejects.toThrow('leads outside');
});

test('replaces none of a set of files when one cannot be written', async () => {
  const folder = scratchFolder({ first: 'old', blocker: '' });
  await expect(openStore(folder).writeAll({ first: 'new', 'blocker/second': 'new' })).rejects.toThrow(
    'Cannot write in',
  );
  expect(readFileSync(join(folder, 'first'), 'utf8')).toBe('old');
  expect(readdirSync(folder).sort()).toEqual(['blocker', 'first']);
});

test('follows symbolic links, and not their loops', async () => {
  const folder = scratchFolder({ 'a/1': '' });
  symlinkSync(scratchFolder({ 2: '' }), join(folder, 'linked'));
  symlinkSync(folder, join(folder, 'a/loop'));
  expect((await listAll(openStore(folder))).map(({ key }) => key).sort()).toEqual(['a/1', 'linked/2']);
});
