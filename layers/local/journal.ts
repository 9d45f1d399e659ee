import {
  appendFileSync,
  closeSync,
  fsyncSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../errors.js';

interface Entry {
  readonly formatVersion?: number;
  readonly origin?: string;
  readonly version?: string;
  /** The length of the output once this entry's row was in it. */
  readonly bytes: number;
}

/**
 * What a watch has labelled, a line for each file. A row goes to the output before its line comes here, and a
 * restart cuts the output back to the last line, so that however the process ends each row is there once.
 */
export class Journal {
  private readonly versions: Map<string | undefined, string | undefined> = new Map();
  private readonly output?: number;
  private bytes: number = 0;

  constructor(
    private readonly path: string,
    out?: { readonly path: string; readonly header: string },
  ) {
    for (const file of [path, out?.path ?? path]) mkdirSync(dirname(file), { recursive: true });
    const size = out && statSync(out.path, { throwIfNoEntry: false })?.size;
    this.lock();
    // With its output gone, a watch starts again.
    const entries = out && size === undefined ? [] : readEntries(path);
    if (out && size && (entries.length === 0 || size < entries[entries.length - 1].bytes)) {
      this.unlock();
      throw new InputError(
        `${out.path} is not as an earlier watch left it, so rows cannot be added to it. Move it, or choose another --out.`,
      );
    }
    appendFileSync(path, '');
    truncateSync(path, entries.length === 0 ? 0 : readFileSync(path).lastIndexOf('\n') + 1);
    for (const { origin, version } of entries) this.versions.set(origin, version);
    this.bytes = entries.at(-1)?.bytes ?? 0;
    if (entries.length === 0) this.append({ formatVersion: 1, bytes: 0 });
    if (!out) return;
    this.output = openSync(out.path, size === undefined ? 'w' : 'r+');
    ftruncateSync(this.output, this.bytes);
    if (this.bytes === 0) this.record(undefined, undefined, out.header);
  }

  has(origin: string, version: string): boolean {
    return this.versions.get(origin) === version;
  }

  record(origin: string | undefined, version: string | undefined, line: string = ''): void {
    if (this.output !== undefined) {
      const bytes = Buffer.from(line);
      for (let written = 0; written < bytes.length; )
        written += writeSync(this.output, bytes, written, bytes.length - written, this.bytes + written);
      this.bytes += bytes.length;
    }
    this.append({ origin, version, bytes: this.bytes });
    this.versions.set(origin, version);
  }

  close(): void {
    if (this.output !== undefined) {
      fsyncSync(this.output);
      closeSync(this.output);
    }
    this.unlock();
  }

  private append(entry: Entry): void {
    appendFileSync(this.path, `${JSON.stringify(entry)}\n`);
  }

  // Two watches on one journal would each repeat the other's rows.
  private lock(): void {
    const owner = Number(readOrEmpty(`${this.path}.lock`));
    if (owner > 0 && owner !== process.pid && isRunning(owner))
      throw new InputError(
        `Process ${owner} is watching this already. Stop it, or delete ${this.path}.lock if it is not Graft.`,
      );
    writeFileSync(`${this.path}.lock`, String(process.pid));
  }

  private unlock(): void {
    rmSync(`${this.path}.lock`, { force: true });
  }
}

function readOrEmpty(path: string): string {
  return statSync(path, { throwIfNoEntry: false }) ? readFileSync(path, 'utf8') : '';
}

// What follows the last line break is a line that was cut short.
function readEntries(path: string): Entry[] {
  return readOrEmpty(path)
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
