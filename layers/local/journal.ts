import { appendFileSync, mkdirSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { lockWatch } from './watch-lock.js';
import { WatchOutput } from './watch-output.js';

interface Entry {
  readonly formatVersion?: number;
  readonly origin?: string;
  readonly version?: string;
  /** The length of the output once this entry's row was in it. */
  readonly bytes: number;
  /** Its length with added columns, recorded just before the wider file takes its place. */
  readonly widenedBytes?: number;
}

export interface JournalOutput {
  readonly path: string;
  readonly header: string;
}

/**
 * What a watch has labelled, a line for each file. A row goes to the output before its line comes here, so however
 * the process ends, the output is at most one row ahead. That row is the only thing that is ever cut from it.
 */
export class Journal {
  private readonly versions: Map<string | undefined, string | undefined> = new Map();
  private readonly unlock: () => void;
  private output?: WatchOutput;
  private bytes: number = 0;

  constructor(
    private readonly path: string,
    out?: JournalOutput,
  ) {
    for (const file of [path, out?.path ?? path]) mkdirSync(dirname(file), { recursive: true });
    this.unlock = lockWatch(`${path}.lock`);
    try {
      this.open(out);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The start of the output. */
  get start(): string {
    return this.output?.read(0).toString() ?? '';
  }

  has(origin: string, version: string): boolean {
    return this.versions.get(origin) === version;
  }

  /** Cuts what the output has after the last recorded row, if `isOwn` proves it to be a row of this watch's. */
  async dropUnrecordedRow(isOwn: (tail: Buffer) => Promise<boolean>): Promise<void> {
    const { output } = this;
    if (!output || output.size === this.bytes) return;
    const tail = output.read(this.bytes);
    if (!(await isOwn(tail)) || output.size !== this.bytes + tail.length) throw output.changed();
    output.cut(this.bytes);
  }

  record(origin: string | undefined, version: string | undefined, line: string = ''): void {
    if (this.output && line !== '') {
      this.output.append(this.bytes, line);
      this.bytes += Buffer.byteLength(line);
    }
    this.append({ origin, version, bytes: this.bytes });
    this.versions.set(origin, version);
  }

  /** Adds columns at the end of a CSV output. However the process ends, the journal knows the output's length. */
  addColumns(names: readonly string[]): void {
    this.output?.addColumns(this.bytes, names, (widenedBytes) => this.append({ bytes: this.bytes, widenedBytes }));
    this.bytes = this.output?.size ?? 0;
    this.append({ bytes: this.bytes });
  }

  close(): void {
    this.output?.close();
    this.unlock();
  }

  private open(out?: JournalOutput): void {
    // With its output gone or emptied, a watch starts again.
    const startsAgain = out !== undefined && !statSync(out.path, { throwIfNoEntry: false })?.size;
    const entries = startsAgain ? [] : readEntries(this.path);
    this.bytes = entries.at(-1)?.bytes ?? 0;
    this.output = out && new WatchOutput(out.path);
    if (this.output && this.output.size === entries.at(-1)?.widenedBytes) this.bytes = this.output.size;
    const isShortened = this.output !== undefined && this.output.size < this.bytes;
    if (this.output && !startsAgain && (entries.length === 0 || isShortened)) throw this.output.changed();

    appendFileSync(this.path, '');
    truncateSync(this.path, entries.length === 0 ? 0 : readFileSync(this.path).lastIndexOf('\n') + 1);
    for (const { origin, version } of entries) this.versions.set(origin, version);
    if (entries.length === 0) this.append({ formatVersion: 1, bytes: 0 });
    // A row that is added next must not be taken for the added columns.
    if (entries.at(-1)?.widenedBytes !== undefined) this.append({ bytes: this.bytes });
    if (out && this.output && this.bytes === 0 && out.header !== '') this.writeHeader(this.output, out.header);
  }

  private writeHeader(output: WatchOutput, header: string): void {
    if (!startsWith(header, output.read(0))) throw output.changed();
    output.cut(0);
    this.record(undefined, undefined, header);
  }

  private append(entry: Entry): void {
    appendFileSync(this.path, `${JSON.stringify(entry)}\n`);
  }
}

/** Whether `text` begins with `start`. It compares bytes, since a write may have ended inside a character. */
export function startsWith(text: string, start: Buffer): boolean {
  return Buffer.from(text).subarray(0, start.length).equals(start);
}

function readOrEmpty(path: string): string {
  return statSync(path, { throwIfNoEntry: false }) ? readFileSync(path, 'utf8') : '';
}

// What follows the last line break is a line that was cut short.
function readEntries(path: string): Entry[] {
  const entries = readOrEmpty(path)
    .split('\n')
    .slice(0, -1)
    .map((line) => parseJson(line) as Entry | undefined);
  if (entries.every((entry) => typeof entry?.bytes === 'number')) return entries as Entry[];
  throw new InputError(
    `The watch's journal, ${path}, is damaged. Delete it and move its output, to label every file again.`,
  );
}
