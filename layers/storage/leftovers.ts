/**
 * A process that is killed, or loses its power, cannot remove its temporary files. So each one's name says which
 * process owns it, and a later process removes those whose owner has gone.
 */
import { randomBytes } from 'node:crypto';
import { existsSync, lstatSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { hostname, uptime } from 'node:os';
import { join } from 'node:path';
import { digestOf } from './digest.js';

const OWNED_NAME = /^(?:\.graft|graft-[a-z]+)-([0-9a-f]{8})-(\d+)-[0-9a-f]{16}\.tmp(?:\.old)?$/;
// Earlier releases named no owner.
const UNOWNED_NAME = /^\.graft-[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}(?:\.tmp(?:\.old)?)?$/;
// Whether another machine's process runs cannot be asked, so its file must have lain untouched for this long.
const UNTOUCHED_MS: number = 7 * 24 * 3600_000;
const PROCESS_NAMESPACE = '/proc/self/ns/pid';

// Machines and containers may share a folder, and a process id means something only in its own.
const MACHINE: string = digestOf(
  hostname() + (existsSync(PROCESS_NAMESPACE) ? readlinkSync(PROCESS_NAMESPACE) : ''),
).slice(0, 8);

// A folder is listed once, since a command may write many thousands of files in it.
const tidied: Set<string> = new Set();

/** A new path in `folder` for a temporary file or folder. What killed processes left there is removed first. */
export function claimTemporaryPath(folder: string, prefix: string = '.graft'): string {
  if (!tidied.has(folder)) removeLeftovers(folder);
  tidied.add(folder);
  return join(folder, `${prefix}-${MACHINE}-${process.pid}-${randomBytes(8).toString('hex')}.tmp`);
}

/** Removes Graft's abandoned temporary files from the top of a folder, and says whether there were any. */
export function removeLeftovers(folder: string): boolean {
  let hasRemoved = false;
  for (const name of listNames(folder)) {
    try {
      if (!isAbandoned(folder, name)) continue;
      rmSync(join(folder, name), { recursive: true });
      hasRemoved = true;
    } catch {
      // It is another user's, or another process has just removed it.
    }
  }
  return hasRemoved;
}

/** Empty if the folder cannot be read. */
export function listNames(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // The write that follows makes the folder, or says what is wrong with it.
    return [];
  }
}

function isAbandoned(folder: string, name: string): boolean {
  const [isOwned, machine, pid] = OWNED_NAME.exec(name) ?? [];
  if (!isOwned && !UNOWNED_NAME.test(name)) return false;
  // Not the time of modification, which a copy may take from its original.
  const untouchedMs = Date.now() - lstatSync(join(folder, name)).ctimeMs;
  if (machine !== MACHINE) return untouchedMs > UNTOUCHED_MS;
  // After a restart, another program may have the owner's id. The week allows for a clock that was set since.
  return !isRunning(Number(pid)) || untouchedMs > Math.max(1000 * uptime(), UNTOUCHED_MS);
}

export function isRunning(pid: number): boolean {
  try {
    // Signal 0 is not sent. It only asks whether the process exists.
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
