/** ListObjectsV2 as S3's API reference describes it, for the benchmarks and the tests. */

/** In S3's order. They need not all be in memory. */
export interface Keys {
  readonly length: number;
  at(index: number): string | undefined;
}

export interface MockPage {
  readonly files: readonly string[];
  readonly folders: readonly string[];
  readonly isTruncated: boolean;
}

export interface MockQuery {
  readonly prefix: string;
  readonly after?: string;
  readonly byFolder?: boolean;
  readonly size?: number;
  /** Gives the folder that `after` is in, which S3 does not. */
  readonly repeatsFolder?: boolean;
}

export function byBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

export function pageOf(keys: Keys, { prefix, after = '', byFolder, size = 1000, repeatsFolder }: MockQuery): MockPage {
  const [files, folders]: string[][] = [[], []];
  let at = firstWhere(keys, (key) => byBytes(key, prefix) >= 0 && byBytes(key, after) > 0);
  for (let key = keys.at(at); at < keys.length && key?.startsWith(prefix); key = keys.at(at)) {
    if (files.length + folders.length === size) return { files, folders, isTruncated: true };
    const folder = byFolder ? key.slice(0, key.indexOf('/', prefix.length) + 1) : '';
    if (folder === '') files.push(key);
    else if (repeatsFolder || byBytes(folder, after) > 0) folders.push(folder);
    at = folder === '' ? at + 1 : firstWhere(keys, (each) => byBytes(each, folder) > 0 && !each.startsWith(folder));
  }
  return { files, folders, isTruncated: false };
}

export function listingOf(keys: Keys, query: URLSearchParams): string {
  const { files, folders, isTruncated } = pageOf(keys, {
    prefix: query.get('prefix') ?? '',
    after: query.get('start-after') ?? '',
    byFolder: query.get('delimiter') === '/',
  });
  const escaped = (key: string): string => key.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const etag = (key: string): string => key.replace(/\W/g, '').slice(-36);
  return [
    `<ListBucketResult><IsTruncated>${isTruncated}</IsTruncated>`,
    ...files.map(
      (key) => `<Contents><Key>${escaped(key)}</Key><Size>100000</Size><ETag>"${etag(key)}"</ETag></Contents>`,
    ),
    ...folders.map((folder) => `<CommonPrefixes><Prefix>${escaped(folder)}</Prefix></CommonPrefixes>`),
    '</ListBucketResult>',
  ].join('');
}

function firstWhere(keys: Keys, holds: (key: string) => boolean): number {
  let low = 0;
  let high = keys.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(keys.at(middle) ?? '')) high = middle;
    else low = middle + 1;
  }
  return low;
}
