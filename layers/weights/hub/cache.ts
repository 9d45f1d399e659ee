import { copyFile, mkdir, readlink, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { InputError, StorageError } from '../../errors.js';
import { cleanUpLater } from '../../storage/clean-up.js';
import { FolderStore } from '../../storage/folder-store.js';
import { claimTemporaryPath } from '../../storage/leftovers.js';
import { removeFile, renameFile } from '../../storage/locked-files.js';
import type { Store } from '../../storage/store.js';
import { isCommit } from '../hub-names.js';
import { COPIES_FOLDER, type WeightStore } from '../weight-store.js';
import { sharedCacheFolder } from './settings.js';

/**
 * One repository's folder in the cache that Hugging Face's libraries share:
 *
 *     blobs/HASH             the content of a file
 *     snapshots/COMMIT/NAME  a relative link to a blob, or the file itself where links cannot be made
 *     refs/REVISION          the commit that a branch or tag stood for when the Hub was last asked
 *     .no_exist/COMMIT/NAME  an empty file, which says that the commit has no such file
 */
export class RepositoryCache {
  readonly blobs: Store;
  private readonly store: Store;

  constructor(repository: string, weightStore: WeightStore) {
    const root = weightStore.isInS3 ? join(tmpdir(), COPIES_FOLDER, 'hub') : sharedCacheFolder();
    this.store = new FolderStore(root).child(`models--${repository.replace('/', '--')}`);
    this.blobs = this.store.child('blobs');
  }

  snapshot(commit: string): Store {
    return this.store.child(`snapshots/${commit}`);
  }

  async commitOf(revision: string): Promise<string | undefined> {
    if (isCommit(revision)) return revision;
    if (!(await this.store.stat(`refs/${revision}`))) return undefined;
    const commit = new TextDecoder().decode(await this.store.read(`refs/${revision}`)).trim();
    return isCommit(commit) ? commit : undefined;
  }

  async setCommit(revision: string, commit: string): Promise<void> {
    if (!isCommit(revision) && (await this.commitOf(revision)) !== commit)
      await this.writeIfPossible(`refs/${revision}`, commit);
  }

  async isAbsent(commit: string, name: string): Promise<boolean> {
    return (await this.store.stat(`.no_exist/${commit}/${name}`)) !== undefined;
  }

  markAbsent(commit: string, name: string): Promise<void> {
    return this.writeIfPossible(`.no_exist/${commit}/${name}`, '');
  }

  /** The name of the blob that a file links to, if it is a link. */
  blobOf(commit: string, name: string): Promise<string | undefined> {
    return readlink(this.snapshot(commit).locate(name)).then(basename, () => undefined);
  }

  /** Puts a blob in a snapshot, in place of any file of that name. */
  async link(blob: string, commit: string, name: string): Promise<void> {
    const target = this.blobs.locate(blob);
    const path = this.snapshot(commit).locate(name);
    const draft = claimTemporaryPath(this.blobs.location);
    await mkdir(dirname(path), { recursive: true });
    const removeDraft = cleanUpLater(() => removeFile(draft));
    try {
      // Windows lets only some users make links, and some file systems have none.
      await symlink(relative(dirname(path), target), draft, 'file').catch(() => copyFile(target, draft));
      renameFile(draft, path);
    } finally {
      removeDraft();
    }
  }

  /** Runs work that writes in the cache, and words the file system's errors for the user. */
  async writing<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const { syscall, code } = error as NodeJS.ErrnoException;
      if (!syscall) throw error;
      const isFull = code === 'ENOSPC' || code === 'EDQUOT';
      throw new (isFull ? StorageError : InputError)(
        `Cannot write in ${this.store.location} (${isFull ? 'the disk is full' : code}). Set HF_HUB_CACHE to a folder that has room and that you may write to.`,
      );
    }
  }

  // These small files only save requests to the Hub, so a cache that is read-only can do without them.
  private async writeIfPossible(key: string, text: string): Promise<void> {
    await this.store.write(key, text).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
    });
  }
}
