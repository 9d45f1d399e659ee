/** What Windows and macOS do differently, injected into `node:fs`. */
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { listFiles } from '../../layers/datasets/listing.js';
import { resolvePaths } from '../../layers/datasets/manifests/path-index.js';
import { ignoresCase } from '../../layers/storage/letter-case.js';
import { openStore } from '../../layers/storage/locations.js';
import { temporaryFolder } from '../../layers/storage/temporary.js';
import { scratchFolder } from '../support/scratch.js';

const disk = vi.hoisted(() => ({
  ignoresCase: false,
  lock: undefined as { call: string; code: string; times: number; name?: string } | undefined,
}));

vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  const path = await import('node:path');
  const lockable = (call: string) => {
    const syscall = call.replace('Sync', '');
    return (...args: string[]) => {
      const { lock } = disk;
      if (lock?.call === call && args.some((arg) => String(arg).endsWith(lock.name ?? '')) && lock.times-- > 0)
        throw Object.assign(new Error(lock.code), { code: lock.code, syscall, path: args[0], dest: args[1] });
      return fs[call](...args);
    };
  };
  const asStored = (file: string) => {
    const [folder, name] = [path.dirname(file), path.basename(file)];
    return path.join(folder, fs.readdirSync(folder).find((each) => each.toLowerCase() === name.toLowerCase()) ?? name);
  };
  return {
    ...fs,
    ...Object.fromEntries(['renameSync', 'rmSync', 'readFileSync'].map((call) => [call, lockable(call)])),
    lstatSync: (file: string, options: object) => fs.lstatSync(disk.ignoresCase ? asStored(file) : file, options),
  };
});

/** Gives the waits that Graft makes, which take no time here. */
function lockOn(platform: string, lock: typeof disk.lock) {
  disk.lock = lock;
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform as NodeJS.Platform);
  return vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out').mock.calls;
}

afterEach(() => {
  vi.restoreAllMocks();
  Object.assign(disk, { ignoresCase: false, lock: undefined });
});

const contentsOf = (folder: string) => readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));

test.each(['EPERM', 'EACCES', 'EBUSY'])('on Windows a write outlasts a short %s', async (code) => {
  const folder = scratchFolder({ a: 'old', b: 'old' });
  const waits = lockOn('win32', { call: 'renameSync', code, times: 3 });
  await openStore(folder).writeAll({ a: 'new', b: 'new' });
  expect([contentsOf(folder), waits.length]).toEqual([['new', 'new'], 3]);
});

test.each([
  ['win32', 5110],
  ['linux', 0],
])('on %s a lasting lock fails the write after %i ms, and changes nothing', async (platform, milliseconds) => {
  const folder = scratchFolder({ 'a.csv': 'old', 'b.csv': 'old' });
  const waits = lockOn(platform, { call: 'renameSync', code: 'EPERM', times: Infinity, name: 'b.csv' });
  await expect(openStore(folder).writeAll({ 'a.csv': 'new', 'b.csv': 'new' })).rejects.toThrow(
    /Cannot replace .*b\.csv \(EPERM\).*Close any program/,
  );
  expect(contentsOf(folder)).toEqual(['old', 'old']);
  expect(waits.reduce((total, call) => total + Number(call[3]), 0)).toBe(milliseconds);
});

test('on Windows deleting outlasts a short lock', async () => {
  const [folder, temporary] = [scratchFolder({ a: '' }), temporaryFolder('test')];
  lockOn('win32', { call: 'rmSync', code: 'EBUSY', times: 2 });
  await openStore(folder).remove('a');
  lockOn('win32', { call: 'rmSync', code: 'EPERM', times: 2 });
  temporary.remove();
  expect(readdirSync(folder)).toEqual([]);
  expect(() => readdirSync(temporary.path)).toThrow('ENOENT');
});

test('on Windows reading waits for a lock, but not for a permission', async () => {
  const store = openStore(scratchFolder({ a: 'text' }));
  const waits = lockOn('win32', { call: 'readFileSync', code: 'EPERM', times: 1 });
  await expect(store.read('a')).rejects.toThrow('permission denied');
  expect(waits).toEqual([]);
  disk.lock = { call: 'readFileSync', code: 'EBUSY', times: 2 };
  expect(String(await store.read('a'))).toBe('text');
  disk.lock.times = Infinity;
  await expect(store.read('a')).rejects.toThrow('another program has locked it');
});

const PHOTOS = { 'Cats/000.PNG': 'x', 'Cats/001.png': 'xx', 'Cats/002.jpg': 'xxx', 'Cats/A.gif': 'x' };

test.each([
  [true, ['Cats/000.PNG', 'Cats/001.png'], ['000.PNG 1', '001.png 2', '003.png 0', 'A.gif 1']],
  [false, [], ['000.PNG 1', '001.png 2', '003.png 0', 'a.gif 0']],
])('globs and manifests ignore case when the disk does: %s', async (isCaseless, matched, resolved) => {
  disk.ignoresCase = isCaseless;
  const folder = scratchFolder(PHOTOS);
  const { files } = await listFiles(join(folder, 'ca*/*.png'), { seed: 0 });
  expect(files.map(({ key }) => key)).toEqual(matched);
  const found = await resolvePaths(['Cats/000.png', 'Cats/001.PNG', 'Cats/003.png', 'Cats/a.gif'], folder, { seed: 0 });
  expect(found.map(({ origin, size }) => `${basename(origin)} ${size}`)).toEqual(resolved);
});

test('two files whose names differ in case show a disk that does not ignore it', () => {
  expect(ignoresCase(scratchFolder({ a: '', A: '' }))).toBe(false);
});

test('a folder whose names have no letters goes by its parent, and S3 never ignores case', () => {
  disk.ignoresCase = true;
  expect([join(scratchFolder({ 'digits/0/1': '' }), 'digits'), 's3://bucket'].map(ignoresCase)).toEqual([true, false]);
});
