import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readdirSync, readFileSync, readSync, type Stats, statSync, writeFile } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { promisify } from 'node:util';
import { InputError, messageOf, StorageError } from '../errors.js';
import { quoted } from '../wording.js';
import { cleanUpLater } from './clean-up.js';
import { claimTemporaryPath } from './leftovers.js';
import { removeFile, retryWhileLocked } from './locked-files.js';
import { type Draft, linkOrCopy, replaceFiles } from './replace-files.js';
import { type Body, type Entry, FileError, type ListOptions, type ReadOptions, type Store } from './store.js';
import { obstacleToWriting } from './trial-write.js';

const READ_FAILURE_REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'it is a folder',
  ELOOP: 'its symbolic link leads back to itself',
  ENAMETOOLONG: 'its name is too long',
};

// Node puts this in place of the bytes of a name that are not UTF-8, and such a name opens nothing.
const UNDECODED = '\ufffd';

const WRITE_REFUSALS: ReadonlySet<string> = new Set(['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST', 'EISDIR']);

/** Reads are synchronous: for files of an image's size, Node's asynchronous calls cost several times as much. */
export class FolderStore implements Store {
  readonly location: string;

  constructor(folder: string) {
    this.location = resolve(folder);
  }

  locate(key: string): string {
    const path = join(this.location, key);
    const inside = this.location.endsWith(sep) ? this.location : this.location + sep;
    if (path !== this.location && !path.startsWith(inside)) {
      throw new InputError(`"${key}" leads outside ${this.location}. Use a name without "..".`);
    }
    return path;
  }

  child(folder: string): Store {
    return new FolderStore(this.locate(folder));
  }

  async *list(options: ListOptions = {}): AsyncIterable<Entry> {
    const root = statOf(this.location);
    if (root?.isDirectory()) yield* this.walk('', [identityOf(this.location)], options);
  }

  private *walk(folder: string, ancestors: readonly string[], options: ListOptions): Iterable<Entry> {
    const { startsWith = '' } = options;
    const path = this.locate(folder);
    const names = reading(path, () => readdirSync(path));
    if (!options.skipUnreadable && names.some((name) => name.includes(UNDECODED)))
      requireUtf8Folders(path, (name) => options.enter?.(folder ? `${folder}/${name}` : name) ?? true);
    for (const name of names) {
      const key = folder ? `${folder}/${name}` : name;
      const isWanted = key.startsWith(startsWith);
      if (!isWanted && !startsWith.startsWith(`${key}/`)) continue;
      const stats = statOf(join(path, name));
      // A broken link is listed, so that reading it says what is wrong.
      if (isWanted && (!stats || stats.isFile())) yield { key, size: stats?.size ?? 0, modified: stats?.mtimeMs };
      else if (stats?.isDirectory()) yield* this.enter(key, ancestors, options);
    }
  }

  private *enter(folder: string, ancestors: readonly string[], options: ListOptions): Iterable<Entry> {
    try {
      const identity = identityOf(this.locate(folder));
      const isLoop = ancestors.includes(identity);
      if (!isLoop && (options.enter?.(folder) ?? true)) yield* this.walk(folder, [...ancestors, identity], options);
    } catch (error) {
      if (!(error instanceof FileError && options.skipUnreadable)) throw error;
    }
  }

  async stat(key: string): Promise<Entry | undefined> {
    const stats = statOf(this.locate(key));
    return stats?.isFile() ? { key, size: stats.size, modified: stats.mtimeMs } : undefined;
  }

  async read(key: string, { length, offset = 0 }: ReadOptions = {}): Promise<Uint8Array> {
    const path = this.locate(key);
    return reading(path, () => (length === undefined ? readFileSync(path) : readRange(path, offset, length)));
  }

  write(key: string, body: Body): Promise<void> {
    return this.writeAll({ [key]: body });
  }

  writeAll(files: Readonly<Record<string, Body>>): Promise<void> {
    return this.withDrafts(files, replaceFiles);
  }

  create(key: string, text: string): Promise<boolean> {
    return this.withDrafts({ [key]: text }, ([{ draft, path }]) => {
      try {
        linkOrCopy(draft, path);
        return true;
      } catch (error) {
        if (codeOf(error) === 'EEXIST') return false;
        throw error;
      }
    });
  }

  /** Writes each file under a temporary name, and lets `finish` give them their own. */
  private async withDrafts<T>(
    files: Readonly<Record<string, Body>>,
    finish: (drafts: readonly Draft[]) => T,
  ): Promise<T> {
    const staged = Object.entries(files).map(([key, body]) => {
      const path = this.locate(key);
      return { path, body, draft: claimTemporaryPath(dirname(path)) };
    });
    const removeDrafts = cleanUpLater(() => {
      for (const { draft } of staged) if (statOf(draft)) removeFile(draft);
    });
    try {
      for (const { draft, body } of staged) {
        await mkdir(dirname(draft), { recursive: true });
        await writeNewFile(draft, body);
      }
      return finish(staged);
    } catch (error) {
      throw writeFault(this.location, error);
    } finally {
      removeDrafts();
    }
  }

  async remove(key: string): Promise<void> {
    removeFile(this.locate(key));
  }

  async writeObstacle(key: string): Promise<string | undefined> {
    return obstacleToWriting(this.locate(key));
  }
}

export function isFolder(path: string): boolean {
  return statOf(path)?.isDirectory() ?? false;
}

function requireUtf8Folders(path: string, isWanted: (name: string) => boolean): void {
  const names = readdirSync(path, { encoding: 'buffer', withFileTypes: true })
    .filter((entry) => !isUtf8(entry.name) && entry.isDirectory())
    .map(({ name }) => name.toString())
    .filter(isWanted);
  if (names.length === 0) return;
  throw new InputError(
    `${path} has folders whose names are not UTF-8, so they cannot be opened: ${quoted(names)}. Rename them or, if they came from a zip, give Graft the zip.`,
  );
}

async function writeNewFile(path: string, body: Body): Promise<void> {
  // Opened synchronously, so that the file cannot appear after a clean-up on Ctrl-C. It stays open until it is whole,
  // because on Windows an antivirus scanner may lock a file as soon as it is closed.
  const file = openSync(path, 'wx');
  try {
    const chunks = typeof body === 'string' || body instanceof Uint8Array ? [body] : body;
    for await (const chunk of chunks) await promisify(writeFile)(file, chunk);
  } finally {
    closeSync(file);
  }
}

function statOf(path: string): Stats | undefined {
  try {
    return reading(path, () => statSync(path));
  } catch (error) {
    if (error instanceof FileError) return undefined;
    throw error;
  }
}

// File ids on Windows pass 2^53, where two folders would round to the same number.
function identityOf(path: string): string {
  const { dev, ino } = reading(path, () => statSync(path, { bigint: true }));
  return `${dev}:${ino}`;
}

function readRange(path: string, offset: number, length: number): Uint8Array {
  const file = openSync(path, 'r');
  try {
    const bytes = new Uint8Array(length);
    return bytes.subarray(0, readSync(file, bytes, 0, length, offset));
  } finally {
    closeSync(file);
  }
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}

function reading<T>(path: string, read: () => T): T {
  try {
    // Not EPERM or EACCES: for a read they mean a lack of permission, and waiting for each such file would take hours.
    return retryWhileLocked(read, ['EBUSY']);
  } catch (error) {
    const reason = READ_FAILURE_REASONS[codeOf(error)];
    if (reason) throw new FileError(path, path.includes(UNDECODED) ? 'its name is not UTF-8; rename it' : reason);
    if (codeOf(error) === 'EBUSY')
      throw new StorageError(
        `Reading ${path} failed: another program has locked it. Close that program and run again.`,
      );
    throw new StorageError(`Reading ${path} failed: ${messageOf(error)}. Check the disk and run again.`);
  }
}

function writeFault(folder: string, error: unknown): unknown {
  // Anything but a system error came from the body's own producer.
  if (!(error as NodeJS.ErrnoException).syscall) return error;
  const code = codeOf(error);
  const { syscall, dest, path } = error as NodeJS.ErrnoException & { dest?: string };
  if (syscall === 'rename' || (syscall === 'copyfile' && code !== 'ENOSPC')) {
    return new InputError(
      `Cannot replace ${syscall === 'rename' ? dest : path} (${code}), so nothing was changed. Close any program that has it open, or choose another place.`,
    );
  }
  if (WRITE_REFUSALS.has(code)) {
    return new InputError(`Cannot write in ${folder} (${code}). Choose a folder that you may write to.`);
  }
  const cause =
    code === 'ENOSPC' || code === 'EDQUOT' ? 'the disk is full. Free some space' : `${code}. Check the disk`;
  return new StorageError(`Writing in ${folder} failed: ${cause} and run again.`);
}
