import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isS3, openStore } from '../storage/locations.js';
import { type Entry, listAll, readJson, type Store, streamOf, writeJson } from '../storage/store.js';
import { type Download, type DownloadOptions, download } from './download.js';
import type { ModelFiles } from './model-files.js';

export const NETWORKS_FOLDER = 'networks';

/** The folder, inside the system's temporary one, for local copies of networks that are stored in S3. */
export const COPIES_FOLDER = 'graft-networks';

const CONTENTS = 'contents.json';
/** Says where a user's own network was copied from. It outlives the copy, so that the network can be copied again. */
export const SOURCE_FILE = 'source.json';

/** Where the files of a network in a weight store in S3 are copied to. */
export function copiesOf(digest: string): string {
  return join(tmpdir(), COPIES_FOLDER, digest.replace(':', '-'));
}

export type WeightStoreOptions = DownloadOptions;

/** Networks' files and their conversions, by digest, in a cache on disk or in S3. */
export class WeightStore {
  private readonly store: Store;

  constructor(
    cache: Store,
    readonly options: WeightStoreOptions = {},
  ) {
    this.store = cache.child(NETWORKS_FOLDER);
  }

  /** Only functions and containers work from a weight store in S3, and they cannot write in their home folder. */
  get isInS3(): boolean {
    return isS3(this.store.location);
  }

  async find(digest: string): Promise<ModelFiles | undefined> {
    const folder = this.folderOf(digest);
    if (!(await folder.stat(CONTENTS))) return undefined;
    const { main, entries } = await readJson<Omit<ModelFiles, 'store'>>(folder, CONTENTS);
    const store = folder.child('files');
    const whole = await Promise.all(entries.map(async ({ key, size }) => (await store.stat(key))?.size === size));
    return whole.every(Boolean) ? { store, main, entries } : undefined;
  }

  /** Copies the files into this store, unless it has them already. */
  async add(digest: string, files: ModelFiles): Promise<ModelFiles> {
    const found = await this.find(digest);
    if (found) return found;
    const store = this.folderOf(digest).child('files');
    for (const entry of files.entries) await store.write(entry.key, streamOf(files.store, entry));
    return this.markComplete(digest, { ...files, store });
  }

  /** Copies a user's own files, and records where they are. */
  async addOwn(digest: string, files: ModelFiles): Promise<ModelFiles> {
    await writeJson(this.folderOf(digest), SOURCE_FILE, { formatVersion: 1, source: files.store.locate(files.main) });
    return this.add(digest, files);
  }

  /** Where `addOwn` found a network's main file. */
  async readSource(digest: string): Promise<string | undefined> {
    const folder = this.folderOf(digest);
    return (await folder.stat(SOURCE_FILE)) && (await readJson<{ source: string }>(folder, SOURCE_FILE)).source;
  }

  async download(file: Download): Promise<ModelFiles> {
    const store = this.folderOf(file.digest).child('files');
    await download(file, store, file.fileName, this.options);
    return this.markComplete(file.digest, {
      store,
      main: file.fileName,
      entries: [(await store.stat(file.fileName)) as Entry],
    });
  }

  /** Copies what another weight store lacks of a network's files and conversions. */
  async copyTo(other: WeightStore, digest: string): Promise<void> {
    const files = await this.find(digest);
    if (files) await other.add(digest, files);
    const from = this.folderOf(digest);
    const to = other.folderOf(digest);
    for (const entry of await this.conversionsOf(digest))
      if (!(await to.stat(entry.key))) await to.write(entry.key, streamOf(from, entry));
  }

  async conversionsOf(digest: string): Promise<Entry[]> {
    const entries = await listAll(this.folderOf(digest), { enter: () => false });
    return entries.filter(({ key }) => key.endsWith('.onnx'));
  }

  /** The path on this machine of a network's main file, with its companions beside it. */
  async pathOf(digest: string, { store, main, entries }: ModelFiles): Promise<string> {
    if (!isS3(store.location)) return store.locate(main);
    // The temporary folder of a function or container is its own, and outlives a call.
    const copies = openStore(copiesOf(digest));
    for (const entry of entries)
      if ((await copies.stat(entry.key))?.size !== entry.size) await copies.write(entry.key, streamOf(store, entry));
    return copies.locate(main);
  }

  /** The path on this machine of a conversion, which `convert` makes the first time. */
  async converted(digest: string, name: string, convert: () => Promise<Uint8Array>): Promise<string> {
    const store = this.folderOf(digest);
    if (!(await store.stat(name))) await store.write(name, await convert());
    return this.pathOf(digest, { store, main: name, entries: [(await store.stat(name)) as Entry] });
  }

  private folderOf(digest: string): Store {
    return this.store.child(digest.replace(':', '-'));
  }

  // `contents.json` is written last, so its presence shows that all the files are complete.
  private async markComplete(digest: string, { store, main, entries }: ModelFiles): Promise<ModelFiles> {
    const contents = { main, entries: entries.map(({ key, size }) => ({ key, size })) };
    await writeJson(this.folderOf(digest), CONTENTS, { formatVersion: 1, ...contents });
    return { store, ...contents };
  }
}
