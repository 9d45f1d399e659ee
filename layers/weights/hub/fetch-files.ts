import { digestOf } from '../../storage/digest.js';
import { removeFile, renameFile } from '../../storage/locked-files.js';
import { byteSize } from '../../wording.js';
import { type OnProgress, resumingBody, SourceError, type TransferOptions } from '../http.js';
import { isSafetensorsName } from '../hub-names.js';
import type { WeightStoreOptions } from '../weight-store.js';
import type { RepositoryCache } from './cache.js';
import type { RemoteFile } from './client.js';
import { digestOfFile, GIT_HASH, gitHashOf, hexOf, SHA256 } from './hashes.js';
import { PartialFile } from './partial-file.js';

export interface WantedFile extends RemoteFile {
  /** What the content must be, whatever the server says of it. */
  readonly digest?: string;
  /** The digest that the file has at another commit. Such content is accepted whatever the ETag says. */
  readonly digestAtOtherCommit?: string;
}

/** The bytes that came are not the file's. */
class WrongContentError extends SourceError {}

/** Puts files in the snapshot of `commit`. Weights are announced, and their progress is reported as one download. */
export function fetchFiles(
  cache: RepositoryCache,
  { repository, commit }: { readonly repository: string; readonly commit: string },
  files: readonly WantedFile[],
  { notify, onProgress }: WeightStoreOptions,
): Promise<void> {
  return cache.writing(async () => {
    const missing: WantedFile[] = [];
    for (const file of files) {
      const blob = await cachedBlobOf(cache, file);
      if (blob) await cache.link(blob, commit, file.name);
      else missing.push(file);
    }
    const weights = missing.filter(({ name }) => isSafetensorsName(name));
    const total = weights.reduce((sum, { size = 0 }) => sum + size, 0);
    if (weights.length > 0) {
      const size = total > 0 ? ` (${byteSize(total)})` : '';
      notify?.({ type: 'note', message: `Downloading ${repository}${size} from the Hugging Face Hub.` });
    }
    let done = 0;
    const report: OnProgress = (bytes, length) => onProgress?.(done + bytes, Math.max(total, done + length));
    for (const file of missing) {
      const isWeights = weights.includes(file);
      await cache.link(
        await downloadBlob(cache, file, { notify, ...(isWeights && { onProgress: report }) }),
        commit,
        file.name,
      );
      if (isWeights) done += file.size ?? 0;
    }
  });
}

/** A file that did not change between two commits is already there. */
async function cachedBlobOf({ blobs }: RepositoryCache, file: WantedFile): Promise<string | undefined> {
  if (!isHash(file.etag) || !(await blobs.stat(file.etag))) return undefined;
  const name = await checkedName(blobs.locate(file.etag), file).catch(() => undefined);
  return name === file.etag ? name : undefined;
}

async function downloadBlob(cache: RepositoryCache, file: WantedFile, options: TransferOptions): Promise<string> {
  const { name, commit, etag, size, send } = file;
  const partial = await PartialFile.open(cache.blobs, isHash(etag) ? etag : digestOf(`${commit} ${name} ${etag}`));
  try {
    const isWhole = size !== undefined && partial.offset >= size;
    const length = isWhole ? partial.offset : await partial.append(resumingBody(send, options, partial.offset));
    if (file.digest === undefined && size !== undefined && length !== size)
      throw new WrongContentError(`${name} came with ${length} bytes, not ${size}`);
    const blob = await checkedName(partial.path, file);
    renameFile(partial.path, cache.blobs.locate(blob));
    return blob;
  } catch (error) {
    if (!(error instanceof WrongContentError)) {
      partial.pause();
      throw error;
    }
    removeFile(partial.path);
    // The wrong bytes may be those that an earlier download left.
    if (partial.offset > 0) return downloadBlob(cache, file, options);
    throw error;
  }
}

/** Checks the content at `path`, and gives the name for its blob: the ETag where that is true, or else its SHA-256. */
async function checkedName(path: string, { name, etag, digest, digestAtOtherCommit }: WantedFile): Promise<string> {
  const actual = await digestOfFile(path);
  if (digest !== undefined && actual !== digest)
    throw new WrongContentError(`${name} came with the digest ${actual}, not ${digest}`);
  const hash = GIT_HASH.test(etag) ? await gitHashOf(path) : hexOf(actual);
  if (hash === etag) return etag;
  if (!isHash(etag) || actual === digest || actual === digestAtOtherCommit) return hexOf(actual);
  throw new WrongContentError(`${name} came with the hash ${hash}, not ${etag}`);
}

function isHash(etag: string): boolean {
  return SHA256.test(etag) || GIT_HASH.test(etag);
}
