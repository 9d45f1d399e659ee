import pMap from 'p-map';
import { type Entry, listAll, parentOf, type Store } from '../../storage/store.js';
import { hasImageExtension } from '../file-names.js';
import { stemOf } from '../paths.js';

/** Up to this many paths, one S3 request for each takes only seconds in all. */
export const FEW_PATHS = 2000;

const PAGE_KEYS = 1000;
const LISTED_PER_WANTED = 20;
const LOOKUPS_AT_ONCE = 32;

/**
 * Yields the S3 objects that `keys` may name, along with others, and some twice. It lists the keys' folders and, if
 * those turn out to be far larger than the number of keys, looks up the remaining keys one by one.
 */
export async function* filesNear(store: Store, keys: readonly string[]): AsyncIterable<Entry> {
  const folders = new Set(keys.map((key) => parentOf(key).normalize()));
  const onTheWay = new Set<string>();
  for (const folder of folders) for (let each = folder; each !== ''; each = parentOf(each)) onTheWay.add(each);
  let keysLeft = keys.length > FEW_PATHS ? Number.POSITIVE_INFINITY : PAGE_KEYS + LISTED_PER_WANTED * keys.length;
  const unseen = new Set(keys);
  for await (const entry of store.list({ enter: (folder) => onTheWay.has(folder.normalize()) })) {
    if (folders.has(parentOf(entry.key).normalize())) yield entry;
    unseen.delete(entry.key);
    if (unseen.size === 0) return;
    if (--keysLeft === 0) break;
  }
  if (keysLeft === 0) yield* (await pMap(unseen, (key) => lookUp(store, key), { concurrency: LOOKUPS_AT_ONCE })).flat();
}

/** The file of this name in either Unicode form, or else those that add an extension to it or have another. */
async function lookUp(store: Store, key: string): Promise<Entry[]> {
  const forms = new Set([key, key.normalize('NFC'), key.normalize('NFD')]);
  for (const form of forms) {
    const entry = await store.stat(form);
    if (entry) return [entry];
  }
  const stems = [...forms].map((form) => (hasImageExtension(form) ? stemOf(form) : form.replace(/\.0$/, '')));
  return (await Promise.all(stems.map((stem) => listAll(store, { startsWith: `${stem}.` })))).flat();
}
