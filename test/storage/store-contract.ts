import { expect, test } from 'vitest';
import { FileError, listAll, type Store } from '../../layers/storage/store.js';

const text = async (bytes: Promise<Uint8Array>) => Buffer.from(await bytes).toString();
const keysOf = async (store: Store, enter?: (folder: string) => boolean) =>
  (await listAll(store, { enter })).map(({ key }) => key).sort();

/** What every kind of store does alike. */
export function testStoreContract(emptyStore: () => Store) {
  test.each(['plain.txt', 'a b/c+d %20 #1 [x]?.txt', 'ফুল/é.txt'])('reads back %s', async (key) => {
    const store = emptyStore();
    await store.write(key, 'content');
    expect(await text(store.read(key))).toBe('content');
    expect(await text(store.read(key, { length: 3 }))).toBe('con');
    expect(await listAll(store)).toMatchObject([{ key, size: 7 }]);
    await store.remove(key);
    expect(await store.stat(key)).toBeUndefined();
  });

  test('lets only one of several writers create a file', async () => {
    const store = emptyStore();
    const made = await Promise.all([...'abcd'].map((content) => store.create('new/file', content)));
    expect(made.filter(Boolean)).toHaveLength(1);
    expect(await text(store.read('new/file'))).toBe('abcd'[made.indexOf(true)]);
    expect(await keysOf(store)).toEqual(['new/file']);
  });

  test('reads the start of an empty file, and names a missing one', async () => {
    const store = emptyStore();
    await store.write('empty', '');
    expect(await text(store.read('empty', { length: 8 }))).toBe('');
    await expect(store.read('absent')).rejects.toEqual(new FileError(store.locate('absent'), 'no such file'));
  });

  test('lists a child without its namesakes, and stays out of refused folders', async () => {
    const store = emptyStore();
    await store.writeAll({ 'a/1': '', 'a/deep/2': '', 'ab/3': '', 'b/deep/4': '' });
    expect(await keysOf(store.child('a'))).toEqual(['1', 'deep/2']);
    expect(await keysOf(store.child('absent'))).toEqual([]);
    expect(await keysOf(store, (folder) => folder !== 'b' && folder !== 'a/deep')).toEqual(['a/1', 'ab/3']);
  });

  test('lists the keys that start with a text', async () => {
    const store = emptyStore();
    await store.writeAll({ 'a/1': '', 'a/2': '', ab: '', b: '' });
    const starting = async (startsWith: string) => (await listAll(store, { startsWith })).map(({ key }) => key);
    expect([await starting('a'), await starting('a/2')]).toEqual([['a/1', 'a/2', 'ab'], ['a/2']]);
  });

  test('writes a stream, and keeps the old content when a stream fails', async () => {
    const store = emptyStore();
    async function* parts(fail: boolean) {
      yield fail ? 'new ' : 'old ';
      if (fail) throw new Error('the producer failed');
      yield Buffer.from('content');
    }
    await store.write('file', parts(false));
    await expect(store.write('file', parts(true))).rejects.toThrow('the producer failed');
    expect(await text(store.read('file'))).toBe('old content');
    expect(await keysOf(store)).toEqual(['file']);
  });
}
