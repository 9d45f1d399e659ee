/** Keeps an image that was moved to another class's folder from being in both classes of an uploaded data set. */

import pMap from 'p-map';
import { groupBy } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import { isClutter } from '../datasets/file-names.js';
import { withImageFile } from '../datasets/image-file.js';
import { InputError } from '../errors.js';
import { formatOf } from '../images/formats.js';
import { type Entry, FileError, listAll, readJson, type Store, writeJson } from '../storage/store.js';
import { counted } from '../wording.js';
import { computeEtag, type Upload, type Uploaded, uploadChanged } from './upload.js';

/** The keys that `upload` has created in a data set. */
const RECORD = '.uploaded-by-graft.json';
const FILES_AT_ONCE = 16;

/** An object whose key the folder lacks, and the folder's image that has the same bytes. */
interface Move {
  readonly from: string;
  readonly to: Upload;
}

/**
 * Uploads what has changed, and then removes Graft's earlier upload of each image that now has another key. An image
 * that is only missing from `files` stays, since a data set may be uploaded in parts.
 */
export async function uploadDataset(
  files: readonly Upload[],
  target: Store,
  notify: Listener,
): Promise<Uploaded & { readonly removed: number }> {
  const objects = await listAll(target, { enter: (folder) => !isClutter(folder) });
  const present = new Set(objects.map(({ key }) => key));
  const recorded = present.has(RECORD) ? await readJson<string[]>(target, RECORD) : [];
  const own = new Set(recorded.filter((key) => present.has(key)));
  const moves = await findMoves(files, objects);
  refuseSecondCopies(
    moves.filter(({ from, to }) => !own.has(from) && !present.has(to.key)),
    target,
  );

  // Recorded first, so that an upload that is interrupted leaves no object unrecorded.
  const added = files.map(({ key }) => key).filter((key) => !present.has(key));
  await writeJson(target, RECORD, [...own, ...added]);
  const uploaded = await uploadChanged(files, target, notify);
  if (uploaded.unreadable.size === files.length) {
    const [[origin, reason]] = uploaded.unreadable;
    throw new InputError(`No file could be read, such as ${origin}: ${reason}. Check the folder, and upload again.`);
  }

  const done = moves.filter(({ from, to }) => own.has(from) && !uploaded.unreadable.has(to.origin));
  const outdated = new Set(done.map(({ from }) => from));
  await pMap(outdated, (key) => target.remove(key), { concurrency: FILES_AT_ONCE });
  if (outdated.size > 0)
    await writeJson(
      target,
      RECORD,
      [...own, ...added].filter((key) => !outdated.has(key)),
    );
  return { ...uploaded, removed: outdated.size };
}

async function findMoves(files: readonly Upload[], objects: readonly Entry[]): Promise<Move[]> {
  const keys = new Set(files.map(({ key }) => key));
  const leftOver = objects.filter(({ key }) => !keys.has(key) && !isClutter(key));
  const sizes = new Set(leftOver.map(({ size }) => size));
  const byEtag = groupBy(leftOver, ({ etag }) => etag);
  const findMovesTo = async (to: Upload): Promise<Move[]> => {
    try {
      // Other files, such as two images' label files, may well be equal.
      const same = await withImageFile(to, async (bytes) => (formatOf(bytes) ? byEtag.get(computeEtag(bytes)) : []));
      return (same ?? []).map(({ key }) => ({ from: key, to }));
    } catch (error) {
      if (error instanceof FileError) return [];
      throw error;
    }
  };
  const candidates = files.filter(({ size }) => sizes.has(size));
  return (await pMap(candidates, findMovesTo, { concurrency: FILES_AT_ONCE })).flat();
}

function refuseSecondCopies(moves: readonly Move[], target: Store): void {
  if (moves.length === 0) return;
  const [{ from, to }] = moves;
  throw new InputError(
    `The data set would have ${counted(moves.length, 'image')} twice: ${to.origin} is already there as ${target.locate(from)}, which Graft has no record of uploading. Delete the old copies, or upload under a new name with --as.`,
  );
}
