import { join } from 'node:path';
import { InputError } from '../errors.js';
import type { RangedFile } from './archive.js';
import { knownArchive, type OpenArchive, openArchive } from './open-archives.js';
import { type Entry, FileError, keyFilter, type ListOptions, type ReadOptions, type Store } from './store.js';

// A `!` follows the archive's name, as in Java's jar: URLs. Without it, a key in S3 would not say whether photos.zip is
// a file or a folder.
const INSIDE_ARCHIVE = /^(.*\.(?:zip(?:@[\w-]+)?|tar|parquet|pq))!(?:[\\/](.*))?$/is;

/** Separates a location such as `photos.zip!/cats/1.jpg` into the archive and the key in it. */
export function archiveOf(location: string): { readonly archive: string; readonly key: string } | undefined {
  const [, archive, key = ''] = INSIDE_ARCHIVE.exec(location) ?? [];
  return archive === undefined ? undefined : { archive, key: key.replaceAll('\\', '/') };
}

/**
 * Writes the encoding of a zip's names into a location inside it, as in `photos.zip@gbk!/猫/1.jpg`. Whoever is given
 * that location can then open it with no option. Any other location stays as it is.
 */
export function withZipEncoding(location: string, encoding?: string): string {
  return encoding === undefined ? location : location.replace(/\.zip(?=!([\\/]|$))/i, `$&@${encoding}`);
}

/**
 * A folder in a zip or tar file, or the images in a Parquet file. They are read in place, and nothing is unpacked to
 * disk.
 */
export class ArchiveStore implements Store {
  readonly location: string;
  private readonly prefix: string;
  private readonly fileName: string;
  private readonly encoding?: string;

  /** The archive is the file `name` in `parent`. A zip's name may be followed by an encoding. */
  constructor(
    private readonly parent: Store,
    private readonly name: string,
    folder: string,
  ) {
    this.encoding = /\.zip@([\w-]+)$/i.exec(name)?.[1];
    this.fileName = this.encoding === undefined ? name : name.slice(0, name.lastIndexOf('@'));
    this.prefix = folder === '' || folder.endsWith('/') ? folder : `${folder}/`;
    this.location = this.locate('').replace(/[\\/]$/, '');
  }

  locate(key: string): string {
    const root = `${this.parent.locate(this.name)}!`;
    return root.startsWith('s3://') ? `${root}/${this.prefix}${key}` : join(root, this.prefix, key);
  }

  child(folder: string): Store {
    return new ArchiveStore(this.parent, this.name, this.prefix + folder);
  }

  async *list({ enter, startsWith = '' }: ListOptions = {}): AsyncIterable<Entry> {
    const open = await this.open();
    if (!open) return;
    const isListed = keyFilter(enter);
    for (const [member, size] of (await open.archive).sizes) {
      const key = member.slice(this.prefix.length);
      if (member.startsWith(this.prefix + startsWith) && isListed(key)) yield this.entryOf(open, key, size);
    }
  }

  async stat(key: string): Promise<Entry | undefined> {
    const open = await this.open();
    const size = (await open?.archive)?.sizes.get(this.prefix + key);
    return open && size !== undefined ? this.entryOf(open, key, size) : undefined;
  }

  async read(key: string, { offset = 0, length, etag }: ReadOptions = {}): Promise<Uint8Array> {
    const known = knownArchive(this.parent.locate(this.fileName));
    // A matching ETag spares a request to see whether the archive has changed.
    const isCurrent =
      etag !== undefined &&
      known !== undefined &&
      known.file.encoding === this.encoding &&
      this.etagOf(known, key) === etag;
    const open = isCurrent ? known : await this.open();
    const archive = await open?.archive;
    if (!open || !archive?.sizes.has(this.prefix + key)) throw new FileError(this.locate(key), 'no such file');
    if (etag !== undefined && this.etagOf(open, key) !== etag)
      throw new FileError(this.locate(key), 'it changed during the run');
    return archive.read(this.prefix + key, offset, length === undefined ? undefined : offset + length);
  }

  write(): Promise<never> {
    return Promise.reject(new InputError(`Cannot write in ${this.location}, which is an archive. Choose a folder.`));
  }

  async writeObstacle(): Promise<string> {
    return 'it is inside an archive';
  }

  writeAll(): Promise<void> {
    return this.write();
  }

  create(): Promise<boolean> {
    return this.write();
  }

  remove(): Promise<void> {
    return this.write();
  }

  private entryOf(open: OpenArchive, key: string, size: number): Entry {
    return { key, size, etag: this.etagOf(open, key), modified: open.file.modified };
  }

  private etagOf({ file }: OpenArchive, key: string): string | undefined {
    return file.etag && `${file.etag} ${this.prefix}${key}`;
  }

  private async open(): Promise<OpenArchive | undefined> {
    const file = await this.parent.stat(this.fileName);
    return file && openArchive({ ...rangedFile(this.parent, file), encoding: this.encoding });
  }
}

export function rangedFile(store: Store, entry: Entry): RangedFile {
  return {
    ...entry,
    location: store.locate(entry.key),
    read: (offset: number, length: number) => store.read(entry.key, { offset, length, etag: entry.etag }),
  };
}
