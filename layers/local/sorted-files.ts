import { appendFile, readFile, realpath, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { groupBy } from '../collections.js';
import { isClutter } from '../datasets/file-names.js';
import { parseJson } from '../json.js';
import { digestOf } from '../storage/digest.js';
import { openStore } from '../storage/locations.js';
import { type Entry, listAll, parentOf } from '../storage/store.js';

/** A line of JSON for each copy that Graft has made, as `[key, digest]`, and for each that it has removed, as `[key]`. */
export const SORT_RECORD = '.sorted-by-graft.jsonl';

export interface SortedFile {
  /** The subfolder and the file's name, with a slash between them. */
  readonly key: string;
  readonly subfolder: string;
  /** Whether Graft put these bytes here. */
  readonly isOwn: boolean;
}

/** The files that the subfolders of a sorted folder held when it was opened, and which of them are Graft's copies. */
export class SortedFiles {
  private readonly keysByDigest: Map<string, string[]> = new Map();

  private constructor(
    private readonly folder: string,
    private readonly unreadBySize: Map<number, Entry[]>,
    private readonly ownDigests: Map<string, string | undefined>,
  ) {}

  static async open(location: string): Promise<SortedFiles> {
    const folder = await realpath(location);
    const enter = (key: string): boolean => !key.includes('/') && !isClutter(key);
    const entries = await listAll(openStore(folder), { enter, skipUnreadable: true });
    const files = entries.filter(({ key }) => key.includes('/') && !isClutter(key));
    const record = await readFile(join(folder, SORT_RECORD), 'utf8').catch(() => '');
    const lines = record.split('\n').map(parseJson).filter(Array.isArray) as [string, string | undefined][];
    return new SortedFiles(
      folder,
      groupBy(files, ({ size }) => size),
      new Map(lines),
    );
  }

  /** The files that hold exactly these bytes, whatever they are named. */
  async find(bytes: Uint8Array): Promise<SortedFile[]> {
    for (const { key } of this.unreadBySize.get(bytes.length) ?? []) {
      const digest = await this.readDigest(key);
      if (digest) this.keysByDigest.set(digest, [...(this.keysByDigest.get(digest) ?? []), key]);
    }
    this.unreadBySize.delete(bytes.length);
    const digest = digestOf(bytes);
    const found: SortedFile[] = [];
    for (const key of this.keysByDigest.get(digest) ?? []) {
      // Read again, since people move and edit these files during a watch.
      if ((await this.readDigest(key)) !== digest) continue;
      const path = join(this.folder, key);
      const isOwn = this.ownDigests.get(key) === digest && (await realpath(path)) === path;
      found.push({ key, subfolder: parentOf(key), isOwn });
    }
    return found;
  }

  /** Notes a copy that Graft has just made. */
  async record(key: string, bytes: Uint8Array): Promise<void> {
    await this.append(key, digestOf(bytes));
  }

  /** Removes one of Graft's copies, and its subfolder if that is then empty, which would look like a class. */
  async remove({ key, subfolder }: SortedFile): Promise<void> {
    await rm(join(this.folder, key), { force: true });
    await this.append(key);
    await rmdir(join(this.folder, subfolder)).catch(() => {});
  }

  // The line break comes first, so that a line that a crash cut short does not spoil the next.
  private async append(key: string, digest?: string): Promise<void> {
    this.ownDigests.set(key, digest);
    await appendFile(join(this.folder, SORT_RECORD), `\n${JSON.stringify(digest ? [key, digest] : [key])}`);
  }

  private readDigest(key: string): Promise<string | undefined> {
    return readFile(join(this.folder, key)).then(digestOf, () => undefined);
  }
}
