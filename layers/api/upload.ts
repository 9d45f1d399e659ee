import { basename } from 'node:path';
import { requireName, slugOf } from '../aws/run-names.js';
import { uploadDataset } from '../aws/uploaded-dataset.js';
import type { Listener } from '../contracts/events.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { BUCKET_FOLDERS, READY_MARKER } from '../contracts/workflow.js';
import { listFiles } from '../datasets/listing.js';
import { InputError } from '../errors.js';
import { isFolder } from '../storage/folder-store.js';
import { absoluteLocation } from '../storage/locations.js';
import { type Abortable, stoppingOn, unlessAborted } from './abort.js';

export type UploadOptions = RequestInput<'upload'> & Abortable & { readonly onEvent?: Listener };

export interface UploadResult {
  readonly location: string;
  readonly sent: number;
  readonly unchanged: number;
  readonly skipped: number;
  /** Earlier uploads of images that have since been moved or renamed. */
  readonly removed: number;
}

/** Copies a folder to `datasets/<name>/` in an environment. It sends only what changed, and an image that has moved moves there too. */
export async function upload({ onEvent, signal, ...options }: UploadOptions): Promise<UploadResult> {
  const notify = stoppingOn(signal, onEvent);
  const { data, env, as, start } = parseRequest('upload', options);
  const folder = absoluteLocation(data);
  if (!isFolder(folder)) throw new InputError(`${data} is not a folder on this machine. Check the path.`);
  const name = requireName(as ?? slugOf(basename(folder)), 'a dataset');
  const { files } = await listFiles(data, { seed: 0 });
  if (files.length === 0) throw new InputError(`${data} has no files to upload. Check the path.`);
  const { findDeployment } = await import('../aws/deployment.js');
  const { bucket } = await unlessAborted(signal, () => findDeployment(env));
  const target = bucket.child(`${BUCKET_FOLDERS.datasets}/${name}`);

  const { sent, unchanged, unreadable, removed } = await uploadDataset(files, target, notify);
  for (const [origin, reason] of unreadable) notify({ type: 'warning', message: `Left out ${origin}: ${reason}.` });
  if (start) await target.write(READY_MARKER, '');
  return { location: `${target.location}/`, sent, unchanged, skipped: unreadable.size, removed };
}
