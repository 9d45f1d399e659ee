import pMap from 'p-map';
import { groupBy } from '../collections.js';
import { hasImageExtension } from '../datasets/file-names.js';
import { folderOf } from '../datasets/manifests/moved-folders.js';
import type { FoundImage, RelocationOptions } from '../datasets/manifests/relocate.js';
import { nameOf } from '../datasets/paths.js';
import { InputError } from '../errors.js';
import { archiveOf } from '../storage/archive-store.js';
import { isS3, openStore } from '../storage/locations.js';
import { listAll } from '../storage/store.js';

const REQUESTS_AT_ONCE = 16;

/** Finds by their content, among `others`, the images that have moved within S3, into it or out of it. */
export async function relocateInS3(
  images: readonly FoundImage[],
  { digests, others, signal }: Pick<RelocationOptions, 'digests' | 'others' | 'signal'>,
): Promise<FoundImage[]> {
  const absent = await listAbsent(images.map(({ origin }) => origin));
  const found = images.map(
    (image): FoundImage => (absent.has(image.origin) ? { ...image, problem: 'missing' } : image),
  );
  const lost = found.filter(({ problem, digest }) => problem === 'missing' && digest);
  if (lost.length === 0) return found;
  const taken = new Set(found.map(({ origin }) => origin));
  const free = ((await others?.()) ?? []).filter((origin) => !taken.has(origin) && (absent.size > 0 || isS3(origin)));
  const readDigest = (origin: string): Promise<string | undefined> => digests.of(origin);
  const contents = await pMap(free, readDigest, { concurrency: REQUESTS_AT_ONCE, signal });
  const byDigest = groupBy(free.keys(), (at) => contents[at]);
  const places = new Map<string, string>();
  for (const { origin, digest } of lost) {
    const copies = byDigest.get(digest) ?? [];
    if (places.has(origin) || copies.length === 0) continue;
    const sameName = copies.findIndex((at) => nameOf(free[at]) === nameOf(origin));
    places.set(origin, free[copies.splice(Math.max(sameName, 0), 1)[0]]);
  }
  return found.map((image) => {
    const origin = places.get(image.origin);
    return origin === undefined ? image : { origin, digest: image.digest };
  });
}

/** The objects that a listing of their folders lacks. A user who may read but not list has them taken as they are. */
async function listAbsent(origins: readonly string[]): Promise<Set<string>> {
  const objects = origins.filter((origin) => isS3(origin) && hasImageExtension(origin) && !archiveOf(origin));
  const checkFolder = async ([folder, members]: [string, string[]]): Promise<string[]> => {
    const listed = await listAll(openStore(folder), { enter: () => false }).catch((error: unknown) =>
      error instanceof InputError ? undefined : Promise.reject(error),
    );
    const keys = new Set(listed?.map(({ key }) => key));
    return listed ? members.filter((origin) => !keys.has(origin.slice(folder.length + 1))) : [];
  };
  return new Set((await pMap(groupBy(objects, folderOf), checkFolder, { concurrency: REQUESTS_AT_ONCE })).flat());
}
