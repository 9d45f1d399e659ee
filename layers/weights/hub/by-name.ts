/** Gets the network that a Hub name stands for today. */

import * as z from 'zod';
import { InputError } from '../../errors.js';
import type { Store } from '../../storage/store.js';
import { commandLine } from '../../wording.js';
import type { Download } from '../download.js';
import { SourceError } from '../http.js';
import type { HubRevision } from '../hub-names.js';
import {
  CONFIG_FILE,
  DEFAULT_REVISION,
  type HubName,
  INDEX_FILE,
  isCommit,
  isSafetensorsName,
  PROCESSOR_FILE,
  WEIGHTS_FILE,
} from '../hub-names.js';
import { digestsOf, findModelFiles, jsonIn, type ModelFiles } from '../model-files.js';
import type { WeightStore } from '../weight-store.js';
import { RepositoryCache } from './cache.js';
import { describeFile, NoRepositoryError, type RemoteFile } from './client.js';
import { fetchFiles, type WantedFile } from './fetch-files.js';
import { digestOfFile, GIT_HASH, gitHashOf, hexOf, SHA256 } from './hashes.js';

export interface HubNetwork {
  readonly files: ModelFiles;
  readonly digest: string;
  readonly hub: HubRevision;
}

export interface HubChecks {
  /** Published files, whose digests are trusted over what a server says. */
  readonly catalogue: readonly Download[];
  /** Whether the files in the folder say how images are prepared. */
  readonly statesItsInput: (folder: Store) => Promise<boolean>;
  /**
   * Called when the folder has the configuration, before the weights are downloaded. It throws to refuse the network.
   */
  readonly requireSupported: (folder: Store) => Promise<void>;
}

const indexFile = z.object({ weight_map: z.record(z.string(), z.string()) });

export async function fetchNetwork(name: HubName, weightStore: WeightStore, checks: HubChecks): Promise<HubNetwork> {
  const cache = new RepositoryCache(name.repository, weightStore);
  const snapshot = await Snapshot.open(name, cache, weightStore, checks.catalogue);
  const { folder, commit } = snapshot;
  const read = [CONFIG_FILE];
  await snapshot.require(read);
  if (await snapshot.fetchIfAny(PROCESSOR_FILE)) read.push(PROCESSOR_FILE);
  await checks.requireSupported(folder);

  const main = await fetchWeights(snapshot);
  read.push(main, ...(main === INDEX_FILE ? await fetchShards(snapshot) : []));
  if (snapshot.isUnknown(PROCESSOR_FILE) && !(await checks.statesItsInput(folder)))
    throw snapshot.missingFileError(PROCESSOR_FILE);
  // Last, so that the revision keeps leading to a whole snapshot when a download fails.
  await cache.setCommit(name.revision, commit);

  const digests: Record<string, string> = {};
  for (const file of read) digests[file] = await snapshot.digestOf(file);
  const files = (await findModelFiles(folder.locate(main))) as ModelFiles;
  const digest = main === WEIGHTS_FILE ? digests[main] : (await digestsOf(files))[0];
  return { files, digest, hub: { repository: name.repository, commit, digests } };
}

/** Gives the name of the file to open. */
async function fetchWeights(snapshot: Snapshot): Promise<string> {
  for (const main of [WEIGHTS_FILE, INDEX_FILE]) if (await snapshot.fetchIfAny(main)) return main;
  if ([WEIGHTS_FILE, INDEX_FILE].some((main) => snapshot.isUnknown(main)))
    throw snapshot.missingFileError(WEIGHTS_FILE);
  const { repository } = snapshot.name;
  throw new InputError(
    `${repository} has no ${WEIGHTS_FILE}, and Graft reads no other weights from the Hub. Export it as ONNX, and name that file: ${commandLine(['optimum-cli', 'export', 'onnx', '--model', repository, 'onnx/'])}`,
  );
}

async function fetchShards(snapshot: Snapshot): Promise<string[]> {
  const { data } = indexFile.safeParse(await jsonIn(snapshot.folder, INDEX_FILE));
  const shards = [...new Set(Object.values(data?.weight_map ?? {}))].sort();
  if (shards.length === 0 || !shards.every(isSafetensorsName))
    throw new InputError(
      `${INDEX_FILE} of ${snapshot.name.repository} is damaged: it must list .safetensors files that are beside it. Name another revision or another network.`,
    );
  await snapshot.require(shards);
  return shards;
}

/** The files of one commit: from the cache, and from the Hub for as long as it answers. */
class Snapshot {
  readonly folder: Store;
  private readonly unknown: Set<string> = new Set();
  /** The digests of the files that were found to be intact, so that none is read twice. */
  private readonly digests: Map<string, string> = new Map();

  private constructor(
    readonly name: HubName,
    readonly commit: string,
    private readonly cache: RepositoryCache,
    private readonly weightStore: WeightStore,
    private readonly catalogue: readonly Download[],
    /** Why the Hub cannot be asked, once that is known. */
    private outage?: SourceError,
  ) {
    this.folder = cache.snapshot(commit);
  }

  /** Asks the Hub which commit the revision stands for. If the Hub does not answer, uses the cached commit. */
  static async open(
    name: HubName,
    cache: RepositoryCache,
    weightStore: WeightStore,
    catalogue: readonly Download[],
  ): Promise<Snapshot> {
    const at = (commit: string, outage?: SourceError): Snapshot =>
      new Snapshot(name, commit, cache, weightStore, catalogue, outage);
    const last = await cache.commitOf(name.revision);
    const cached = last !== undefined && (await cache.snapshot(last).stat(CONFIG_FILE)) ? last : undefined;
    if (cached && isCommit(name.revision)) return at(cached);
    try {
      const config = await describeFile(name, CONFIG_FILE, cached ? 1 : undefined);
      if (typeof config === 'string') throw noConfigError(name, config);
      return at(isCommit(name.revision) ? name.revision : config.commit);
    } catch (error) {
      if (cached && error instanceof SourceError) return at(cached, error);
      const written = name.revision === DEFAULT_REVISION ? name.repository : `${name.repository}@${name.revision}`;
      // The name may as well be a mistyped path.
      const start = `There is no model at ${written}, and`;
      if (error instanceof NoRepositoryError) throw new InputError(`${start} ${error.message}`);
      if (!(error instanceof SourceError)) throw error;
      throw new InputError(
        `${start} no repository of that name is cached or can be fetched from the Hugging Face Hub (${error.message}). If you meant a path, check it. Otherwise ${offlineAdvice(name)}`,
      );
    }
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

  /** Whether the file was sought, and neither the cache nor the Hub could say if it exists. */
  isUnknown(file: string): boolean {
    return this.unknown.has(file);
  }

  missingFileError(file: string): InputError {
    const { repository } = this.name;
    return new InputError(
      this.isUnknown(file)
        ? `${file} of ${repository} is not cached, and cannot be fetched from the Hugging Face Hub (${this.outage?.message}). To get it, ${offlineAdvice(this.name)}`
        : `${repository} lacks ${file} at commit ${this.commit}. Name another revision or another network.`,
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
    const known = this.knownDigestsOf(file);
    const blob = (await this.cache.blobOf(this.commit, file)) ?? '';
    const matchesBlob = GIT_HASH.test(blob)
      ? blob === (await gitHashOf(path))
      : !SHA256.test(blob) || blob === hexOf(digest);
    const isIntact = known.digest ? digest === known.digest : matchesBlob || digest === known.digestAtOtherCommit;
    if (isIntact) this.digests.set(file, digest);
    return isIntact;
  }

  /** True if the file is in the folder, its description if it must be downloaded, and false if it cannot be had. */
  private async lookUp(file: string): Promise<RemoteFile | boolean> {
    if (!(await this.folder.stat(file))) return this.askHub(file);
    if (await this.isIntact(file)) return true;
    const replacement = await this.askHub(file);
    if (replacement) return replacement;
    throw new InputError(
      `${this.folder.locate(file)} is damaged: its hash is not that of the published file. It cannot be fetched again from the Hugging Face Hub (${this.outage?.message ?? 'it is not there'}). To get it, ${offlineAdvice(this.name)}`,
    );
  }

  private async askHub(file: string): Promise<RemoteFile | false> {
    const { cache, commit } = this;
    if (await cache.isAbsent(commit, file)) return false;
    try {
      if (this.outage) throw this.outage;
      const found = await describeFile({ ...this.name, revision: commit }, file);
      if (found === 'absent') await cache.markAbsent(commit, file);
      return typeof found === 'object' && found;
    } catch (error) {
      if (error instanceof NoRepositoryError) throw new InputError(`Cannot get ${file}: ${error.message}`);
      if (!(error instanceof SourceError)) throw error;
      this.outage = error;
      this.unknown.add(file);
      return false;
    }
  }

  private async fetch(files: readonly RemoteFile[]): Promise<void> {
    const { repository } = this.name;
    const wanted = files.map((file) => ({ ...file, ...this.knownDigestsOf(file.name) }));
    try {
      await fetchFiles(this.cache, { repository, commit: this.commit }, wanted, this.weightStore.options);
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      throw new InputError(
        `Cannot download ${repository} from the Hugging Face Hub: ${error.message}. Run again, or ${offlineAdvice(this.name)}`,
      );
    }
  }

  private knownDigestsOf(file: string): Pick<WantedFile, 'digest' | 'digestAtOtherCommit'> {
    if (file !== WEIGHTS_FILE) return {};
    for (const { from, digest } of this.catalogue)
      if ('repository' in from && from.repository === this.name.repository)
        return from.commit === this.commit ? { digest } : { digestAtOtherCommit: digest };
    return {};
  }
}

function noConfigError({ repository, revision }: HubName, answer: 'absent' | 'not-found'): InputError {
  if (answer === 'absent')
    return new InputError(
      `${repository} has no ${CONFIG_FILE}, so Graft cannot tell what network it holds. If it has an ONNX or Keras file, download that and name it.`,
    );
  const what = revision === DEFAULT_REVISION ? `a ${CONFIG_FILE}` : `the revision "${revision}"`;
  return new NoRepositoryError(
    `the Hugging Face Hub has no repository named ${repository} with ${what}. Check the spelling.`,
  );
}

function offlineAdvice({ repository, revision }: HubName): string {
  const pin = revision === DEFAULT_REVISION ? [] : ['--revision', revision];
  const command = commandLine(['hf', 'download', repository, ...pin, '--local-dir', 'FOLDER']);
  return `run "${command}" on a machine that is online, and name a copy of that folder.`;
}
