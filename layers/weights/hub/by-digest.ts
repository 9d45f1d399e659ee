/** Gets exactly the files that a spec names, from the cache or from their commit on the Hub. */

import { InputError } from '../../errors.js';
import type { Store } from '../../storage/store.js';
import type { HubRevision } from '../hub-names.js';
import {
  CONFIG_FILE,
  DEFAULT_REVISION,
  INDEX_FILE,
  isCommit,
  isRepository,
  isSafetensorsName,
  PROCESSOR_FILES,
  WEIGHTS_FILE,
} from '../hub-names.js';
import { digestsOf, findModelFiles, type ModelFiles } from '../model-files.js';
import type { WeightStore } from '../weight-store.js';
import { RepositoryCache } from './cache.js';
import { hexOf, SHA256 } from './hashes.js';
import { Snapshot } from './snapshot.js';

/** The files of one commit whose weights have a known digest. */
export class PinnedFiles {
  private readonly cache: RepositoryCache;
  private readonly digests: Readonly<Record<string, string>>;
  private readonly main: string;
  private readonly snapshot: Snapshot;

  constructor(
    private readonly hub: HubRevision,
    private readonly digest: string,
    private readonly weightStore: WeightStore,
  ) {
    this.main = hub.digests?.[INDEX_FILE] ? INDEX_FILE : WEIGHTS_FILE;
    this.digests = { ...hub.digests, ...(this.main === WEIGHTS_FILE && { [WEIGHTS_FILE]: digest }) };
    // A model may come from anyone, and these values become paths and addresses.
    const isSound = ([name, value]: [string, string]): boolean =>
      ([CONFIG_FILE, ...PROCESSOR_FILES, INDEX_FILE].includes(name) || isSafetensorsName(name)) &&
      SHA256.test(hexOf(value));
    if (!isRepository(hub.repository) || !isCommit(hub.commit) || !Object.entries(this.digests).every(isSound))
      throw new InputError(
        'The model\'s "hub" field does not name weights on the Hugging Face Hub. Give their path with --weights.',
      );
    this.cache = new RepositoryCache(hub.repository, weightStore);
    this.snapshot = this.openSnapshot(this.digests);
  }

  get folder(): Store {
    return this.snapshot.folder;
  }

  /** Whether every file is in the cache. It is quick, because it does not check their content. */
  async seemCached(): Promise<boolean> {
    for (const [name, digest] of Object.entries(this.digests))
      if (!(await this.folder.stat(name)) && !(await this.cache.blobs.stat(hexOf(digest)))) return false;
    return true;
  }

  async fromCache(): Promise<ModelFiles | undefined> {
    for (const name of Object.keys(this.digests)) if (!(await this.snapshot.isCached(name))) return undefined;
    return this.open();
  }

  async download(): Promise<ModelFiles> {
    await this.snapshot.require(Object.keys(this.digests));
    return this.open();
  }

  /** Reads another small file of the same commit. `name` is not validated, so it must not come from a stored model. */
  async companion(name: string, digest: string | undefined = this.digests[name]): Promise<Uint8Array> {
    await this.openSnapshot({ [name]: digest }).require([name]);
    return this.folder.read(name);
  }

  private openSnapshot(digests: Readonly<Record<string, string | undefined>>): Snapshot {
    const { repository, commit } = this.hub;
    const known = Object.fromEntries(Object.entries(digests).map(([name, digest]) => [name, { digest }]));
    const advice = `run "hf download ${repository} --revision ${commit} --local-dir FOLDER" on a machine that has access, and give a copy of that folder with --weights. For a deployed environment, stage it with "graft backbones --fetch NAME --env ENV".`;
    // A mirror may know the same bytes by another commit, and an owner may rewrite the history. So the default branch is
    // tried too, and the digest shows whether the file is right.
    const source = { repository, commit, fallback: DEFAULT_REVISION, known, advice };
    return new Snapshot(source, this.cache, this.weightStore.options);
  }

  private async open(): Promise<ModelFiles> {
    const files = await findModelFiles(this.folder.locate(this.main));
    if (files && (this.main === WEIGHTS_FILE || (await digestsOf(files)).includes(this.digest))) return files;
    throw new InputError(
      `The weights of ${this.hub.repository} at commit ${this.hub.commit} do not have the digest ${this.digest}. Give the right ones with --weights.`,
    );
  }
}
