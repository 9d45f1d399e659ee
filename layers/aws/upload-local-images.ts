import { basename, dirname, relative, sep } from 'node:path';
import type { Listener } from '../contracts/events.js';
import { BUCKET_FOLDERS } from '../contracts/workflow.js';
import type { ImageFile } from '../datasets/dataset.js';
import { digestOf } from '../storage/digest.js';
import { isS3 } from '../storage/locations.js';
import { listAll, type Store } from '../storage/store.js';
import { counted } from '../wording.js';
import { slugOf } from './run-names.js';
import { uploadChanged } from './upload.js';

// An image from an archive is uploaded as a plain object. With the `!` in its key, it would be read as still in one.
const ARCHIVE_MARK = /(?<=\.(zip|tar|parquet|pq))(@[\w-]+)?!(?=[\\/])/gi;

/** Uploads the files that are on this machine, and gives the list with their S3 locations. Each local folder has its own prefix. */
export async function uploadLocalImages<File extends ImageFile>(
  files: readonly File[],
  bucket: Store,
  notify: Listener,
): Promise<File[]> {
  const local = files.filter(({ origin }) => !isS3(origin));
  if (local.length === 0) return [...files];
  const root = commonFolder(local.map(({ origin }) => origin));
  const target = bucket.child(`${BUCKET_FOLDERS.datasets}/${slugOf(basename(root))}-${digestOf(root).slice(0, 8)}`);
  const keyOf = (origin: string): string => relative(root, origin).replace(ARCHIVE_MARK, '').split(sep).join('/');
  const { sent, unchanged, unreadable } = await uploadChanged(
    [...new Map(local.map(({ origin, size }) => [origin, { origin, size, key: keyOf(origin) }])).values()],
    target,
    notify,
  );
  notify({
    type: 'note',
    message: `Uploaded ${counted(sent, 'file')} to ${target.location}/; ${unchanged} were there already.`,
  });

  const etags = new Map((await listAll(target)).map(({ key, etag }) => [key, etag]));
  return files.map((file) => {
    const { origin } = file;
    if (isS3(origin) || unreadable.has(origin)) return { ...file, fault: unreadable.get(origin) };
    return { ...file, origin: target.locate(keyOf(origin)), etag: etags.get(keyOf(origin)) };
  });
}

function commonFolder(paths: readonly string[]): string {
  let folder = dirname(paths[0]);
  for (const path of paths) {
    while (folder !== dirname(folder) && !path.startsWith(folder + sep)) folder = dirname(folder);
  }
  return folder;
}
