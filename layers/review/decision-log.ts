import { randomBytes } from 'node:crypto';
import { appendFile, mkdir } from 'node:fs/promises';
import * as z from 'zod';
import { DECISION_WAYS } from '../contracts/review.js';
import { messageOf, StorageError } from '../errors.js';
import { parseJson } from '../json.js';
import { isS3 } from '../storage/locations.js';
import { type Entry, listAll, type Store } from '../storage/store.js';

const LOG_NAME = 'decisions';
const NEWLINE = 10;

const names = z.array(z.string()).readonly();
const loggedImage = z.object({
  /** Stays the same when the file moves, and tells apart the copies of one content. */
  key: z.string(),
  origin: z.string(),
  digest: z.string().optional(),
  isTest: z.boolean(),
  group: z.string().optional(),
  original: names.optional(),
});
const loggedDecision = z.object({
  image: loggedImage,
  labels: names.nullable(),
  way: z.enum(DECISION_WAYS),
  /** The actions on this image that its author knew of. */
  replaces: names,
});
const common = {
  id: z.string(),
  time: z.iso.datetime(),
  /** For an edit of labels.csv, the number of the export that was edited. -1 if that is not known. */
  export: z.int().optional(),
  /** The review that it was merged from. */
  from: z.string().optional(),
};
const logEntry = z.discriminatedUnion('type', [
  z.object({ type: z.literal('decide'), ...common, decisions: z.array(loggedDecision) }),
  z.object({ type: z.literal('undo'), ...common, action: z.string() }),
  z.object({ type: z.literal('cell'), ...common, image: loggedImage, column: z.string(), value: z.string() }),
  z.object({ type: z.literal('classes'), ...common, names }),
]);

export type LoggedImage = z.infer<typeof loggedImage>;
export type LoggedDecision = z.infer<typeof loggedDecision>;
export type LogEntry = z.infer<typeof logEntry>;
export type Action = Extract<LogEntry, { type: 'decide' }>;
export type CellEdit = Extract<LogEntry, { type: 'cell' }>;

export function makeId(): string {
  return randomBytes(8).toString('hex');
}

export async function listLogFiles(folder: Store): Promise<Entry[]> {
  const files = await listAll(folder, { startsWith: LOG_NAME, enter: () => false });
  return files.filter(({ key }) => key.endsWith('.jsonl'));
}

/** A review's log: a line of JSON for each entry. S3 cannot append, so there each addition is a file of its own. */
export class DecisionLog {
  /** About the lines that could not be read. */
  readonly notices: Set<string> = new Set();
  /** How many bytes of each file have been read. */
  private readonly offsets: Map<string, number> = new Map();
  private isCut: boolean = false;

  constructor(private readonly folder: Store) {}

  /** The entries that any process has added since the last call. One may be given twice. */
  async readNew(): Promise<LogEntry[]> {
    const entries: LogEntry[][] = [];
    for (const { key, size } of await listLogFiles(this.folder)) {
      const known = this.offsets.get(key) ?? 0;
      if (size === known) continue;
      const offset = size < known ? 0 : known;
      const bytes = Buffer.from(await this.folder.read(key, { offset, length: size - offset }));
      const end = bytes.lastIndexOf(NEWLINE) + 1;
      this.isCut ||= end < bytes.length;
      this.offsets.set(key, offset + end);
      entries.push(this.parse(key, bytes.toString().split(/\r?\n/)));
    }
    return entries.flat();
  }

  async append(entries: readonly LogEntry[]): Promise<void> {
    const text = entries.map((entry) => `${JSON.stringify(entry)}\n`).join('');
    const { folder } = this;
    if (isS3(folder.location))
      return folder.write(`${LOG_NAME}-${new Date().toISOString().replace(/\D/g, '')}-${makeId()}.jsonl`, text);
    const path = folder.locate(`${LOG_NAME}.jsonl`);
    try {
      await mkdir(folder.location, { recursive: true });
      // An empty line ends a line that was cut short, and says that it has been mentioned.
      await appendFile(path, (this.isCut ? '\n\n' : '') + text, { flush: true });
      this.isCut = false;
    } catch (error) {
      throw new StorageError(`Writing ${path} failed, so that was not saved: ${messageOf(error)}. Check the disk.`);
    }
  }

  private parse(key: string, lines: readonly string[]): LogEntry[] {
    const file = this.folder.locate(key);
    return lines.flatMap((line, at) => {
      const entry = line === '' ? undefined : logEntry.safeParse(parseJson(line)).data;
      const isMentioned = lines[at + 1] === '' && at + 2 < lines.length;
      if (entry || line === '' || isMentioned) return entry ?? [];
      this.notices.add(
        at === lines.length - 1
          ? `The last line of ${file} was cut short, perhaps by a crash, and is dropped. Check your last decision.`
          : `A line of ${file} is damaged, and is not used. It starts with: ${line.slice(0, 80)}`,
      );
      return [];
    });
  }
}
