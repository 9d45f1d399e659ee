import { InputError } from '../../errors.js';
import type { Store } from '../../storage/store.js';
import { SourceError } from '../http.js';
import type { WeightStoreOptions } from '../weight-store.js';
import type { RepositoryCache } from './cache.js';
import { describeFile, NoRepositoryError, NoRevisionError, RefusalError, type RemoteFile } from './client.js';
import { fetchFiles, type WantedFile } from './fetch-files.js';
import { digestOfFile, GIT_HASH, gitHashOf, hexOf, SHA256 } from './hashes.js';

export type KnownDigests = Pick<WantedFile, 'digest' | 'digestAtOtherCommit'>;

export interface SnapshotSource {
  readonly repository: string;
  readonly commit: string;
  /** A revision to take a file from if the Hub does not have it at the commit. */
  readonly fallback?: string;
  /** By the files' names. They are trusted over what a server says. */
  readonly known: Readonly<Record<string, KnownDigests | undefined>>;
  /** How to do without the Hub, as the end of a sentence. */
  readonly advice: string;
}

/** The files of one commit: from the cache, and from the Hub for as long as it answers. */
export class Snapshot {
  readonly folder: Store;
  private readonly unknown: Set<string> = new Set();
  /** The digests of the files that were found to be intact, so that none is read twice. */
  private readonly digests: Map<string, string> = new Map();

  constructor(
    readonly source: SnapshotSource,
    private readonly cache: RepositoryCache,
    private readonly options: WeightStoreOptions,
    /** Why the Hub cannot be asked, once that is known. */
    private outage?: SourceError | RefusalError,
  ) {
    this.folder = cache.snapshot(source.commit);
  }

  /** Whether the commit has the file, which is then in the folder. */
  async fetchIfAny(file: string): Promise<boolean> {
    const found = await this.lookUp(file);
    if (typeof found === 'object') await this.fetch([found]);
    return found !== false;
  }

  async require(files: readonly string[]): Promise<void> {
    const remote: RemoteFile[] = [];
    for (const file of files) {
      const found = await this.lookUp(file);
      if (found === false) throw this.missingFileError(file);
      if (found !== true) remote.push(found);
    }
    await this.fetch(remote);
  }

  /** Whether the cache has the right content for the file, which is then in the folder. The Hub is not asked. */
  async isCached(file: string): Promise<boolean> {
    if (this.digests.has(file)) return true;
    if ((await this.folder.stat(file)) && (await this.isIntact(file))) return true;
    // The same content may have come with another commit.
    const { cache, source } = this;
    const digest = source.known[file]?.digest;
    if (digest === undefined) return false;
    const blob = hexOf(digest);
    if (!(await cache.blobs.stat(blob)) || (await digestOfFile(cache.blobs.locate(blob))) !== digest) return false;
    await cache.writing(() => cache.link(blob, source.commit, file));
    this.digests.set(file, digest);
    return true;
  }

  /** Whether the file was sought, and neither the cache nor the Hub could say if it exists. */
  isUnknown(file: string): boolean {
    return this.unknown.has(file);
  }

  missingFileError(file: string): InputError {
    const { repository, commit, advice, fallback } = this.source;
    const { outage } = this;
    if (!outage || !this.isUnknown(file)) {
      const fix = fallback ? `To get it, ${advice}` : 'Name another revision or another network.';
      return new InputError(`${repository} lacks ${file} at commit ${commit}. ${fix}`);
    }
    if (outage instanceof NoRepositoryError) return new InputError(`Cannot get ${file}: ${outage.message}`);
    if (outage instanceof RefusalError) return outage;
    return new InputError(
      `${file} of ${repository} is not cached, and cannot be fetched from the Hugging Face Hub (${outage.message}). To get it, ${advice}`,
    );
  }

  async digestOf(file: string): Promise<string> {
    return this.digests.get(file) ?? digestOfFile(this.folder.locate(file));
  }

  /**
   * Whether a cached file has its pinned digest or, without one, the hash that its blob is named by. Another program
   * may have put it in the cache unchecked.
   */
  private async isIntact(file: string): Promise<boolean> {
    const path = this.folder.locate(file);
    const digest = await digestOfFile(path);
    const known = this.source.known[file] ?? {};
    const blob = (await this.cache.blobOf(this.source.commit, file)) ?? '';
    const matchesBlob = GIT_HASH.test(blob)
      ? blob === (await gitHashOf(path))
      : !SHA256.test(blob) || blob === hexOf(digest);
    const isIntact = known.digest ? digest === known.digest : matchesBlob || digest === known.digestAtOtherCommit;
    if (isIntact) this.digests.set(file, digest);
    return isIntact;
  }

  /** True if the file is in the folder, its description if it must be downloaded, and false if it cannot be had. */
  private async lookUp(file: string): Promise<RemoteFile | boolean> {
    if (await this.isCached(file)) return true;
    const remote = await this.askHub(file);
    if (remote || !(await this.folder.stat(file))) return remote;
    throw new InputError(
      `${this.folder.locate(file)} is damaged: its hash is not that of the published file. It cannot be fetched again from the Hugging Face Hub (${this.outage?.message ?? 'it is not there'}). To get it, ${this.source.advice}`,
    );
  }

  private async askHub(file: string): Promise<RemoteFile | false> {
    const { commit, fallback } = this.source;
    try {
      const found = await this.describe(file, commit);
      return found || (fallback !== undefined && (await this.describe(file, fallback)));
    } catch (error) {
      if (!(error instanceof SourceError || error instanceof RefusalError)) throw error;
      this.outage = error;
      this.unknown.add(file);
      return false;
    }
  }

  private async describe(file: string, revision: string): Promise<RemoteFile | false> {
    const { repository, commit } = this.source;
    if (revision === commit && (await this.cache.isAbsent(commit, file))) return false;
    if (this.outage) throw this.outage;
    try {
      const found = await describeFile({ repository, revision }, file, this.options);
      if (found === 'absent' && revision === commit) await this.cache.markAbsent(commit, file);
      return typeof found === 'object' && found;
    } catch (error) {
      if (error instanceof NoRevisionError) return false;
      throw error;
    }
  }

  private async fetch(files: readonly RemoteFile[]): Promise<void> {
    const { repository, known, advice } = this.source;
    const wanted = files.map((file) => ({ ...file, ...known[file.name] }));
    try {
      await fetchFiles(this.cache, this.source, wanted, this.options);
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      throw new InputError(
        `Cannot download ${repository} from the Hugging Face Hub: ${error.message}. Run again, or ${advice}`,
      );
    }
  }
}
