import { createHash } from 'node:crypto';
import pMap from 'p-map';
import type { Listener } from '../contracts/events.js';
import type { ImageFile } from '../datasets/dataset.js';
import { withImageFile } from '../datasets/image-file.js';
import { FileError, listAll, type Store } from '../storage/store.js';

export interface Upload extends ImageFile {
  readonly key: string;
}

export interface Uploaded {
  readonly sent: number;
  readonly unchanged: number;
  /** Why each file that could not be read was left out, by origin. */
  readonly unreadable: ReadonlyMap<string, string>;
}

const UPLOADS_AT_ONCE = 16;

/** The ETag that S3 gives these bytes when they are uploaded in one piece, as Graft's are. */
export function computeEtag(bytes: Uint8Array): string {
  return `"${createHash('md5').update(bytes).digest('hex')}"`;
}

/** Copies the files that `target` lacks or has in another version. It deletes nothing. */
export async function uploadChanged(files: readonly Upload[], target: Store, notify: Listener): Promise<Uploaded> {
  const etags = new Map((await listAll(target)).map(({ key, etag }) => [key, etag]));
  const unreadable = new Map<string, string>();
  let sent = 0;
  let done = 0;
  const upload = async ({ origin, size, key }: Upload): Promise<void> => {
    try {
      await withImageFile({ origin, size }, async (bytes) => {
        // An object with another kind of ETag is just uploaded again.
        if (etags.get(key) === computeEtag(bytes)) return;
        await target.write(key, bytes);
        sent++;
      });
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      unreadable.set(origin, error.reason);
    }
    notify({ type: 'progress', stage: 'Uploading', done: ++done, total: files.length });
  };
  await pMap(files, upload, { concurrency: UPLOADS_AT_ONCE });
  return { sent, unchanged: files.length - sent - unreadable.size, unreadable };
}
