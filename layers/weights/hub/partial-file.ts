import { randomBytes } from 'node:crypto';
import { closeSync, openSync, write, writeFileSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { promisify } from 'node:util';
import { digestOf } from '../../storage/digest.js';
import { isRunning } from '../../storage/leftovers.js';
import { renameFile, retryWhileLocked } from '../../storage/locked-files.js';
import { type Entry, listAll, type Store } from '../../storage/store.js';

// A running download writes at least once a minute, or gives up.
const ABANDONED_AFTER_MS = 5 * 60_000;
const PAUSED = 'paused';

/**
 * A download under way, as `KEY.HOST-PID-RANDOM.incomplete` among the blobs. Each download has a file of its own, so
 * none needs a lock. It resumes an abandoned one by renaming it, which only one process can do.
 */
export class PartialFile {
  private constructor(
    readonly path: string,
    /** How many bytes an earlier download left. */
    readonly offset: number,
    private readonly pausedPath: string,
  ) {}

  static async open(blobs: Store, key: string): Promise<PartialFile> {
    const own = `${key}.${hostId()}-${process.pid}-${randomBytes(4).toString('hex')}.incomplete`;
    const path = blobs.locate(own);
    await mkdir(blobs.location, { recursive: true });
    const abandoned = (await listAll(blobs, { startsWith: `${key}.` })).filter(isAbandoned);
    const [longest] = abandoned.sort((a, b) => b.size - a.size);
    // If another process takes it first, this one starts from nothing.
    if (longest) tryToRename(blobs.locate(longest.key), path);
    retryWhileLocked(() => writeFileSync(path, '', { flag: 'a' }));
    return new PartialFile(path, (await blobs.stat(own))?.size ?? 0, blobs.locate(`${key}.${PAUSED}.incomplete`));
  }

  /** Gives the file's length. */
  async append(chunks: AsyncIterable<Uint8Array>): Promise<number> {
    const file = retryWhileLocked(() => openSync(this.path, 'r+'));
    let position = this.offset;
    try {
      // Written by position, not appended. If a suspended process wakes after its file was taken over, it then only
      // writes the same bytes in the same places.
      for await (const chunk of chunks) {
        for (let done = 0; done < chunk.length; )
          done += (await promisify(write)(file, chunk, done, chunk.length - done, position + done)).bytesWritten;
        position += chunk.length;
      }
      return position;
    } finally {
      closeSync(file);
    }
  }

  /** Leaves the file for the next download to resume. */
  pause(): void {
    tryToRename(this.path, this.pausedPath);
  }
}

function tryToRename(from: string, to: string): void {
  try {
    renameFile(from, to);
  } catch {
    // It only means that a download starts from its first byte.
  }
}

function isAbandoned({ key, modified = 0 }: Entry): boolean {
  const owner = /^\w+\.?(.*)\.incomplete$/.exec(key)?.[1];
  if (owner === undefined) return false;
  const [host, pid] = owner.split('-');
  if (owner === PAUSED || (host === hostId() && !isRunning(Number(pid)))) return true;
  return Date.now() - modified > ABANDONED_AFTER_MS;
}

// Several machines may share a cache, and a process id means something only on its own.
function hostId(): string {
  return digestOf(hostname()).slice(0, 8);
}
