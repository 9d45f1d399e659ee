import { compareText } from '../collections.js';
import { InputError } from '../errors.js';

export interface Entry {
  /** Relative to the store, with forward slashes on every system. */
  readonly key: string;
  readonly size: number;
  /** Changes whenever the content does. Only S3 has one. */
  readonly etag?: string;
  /** In milliseconds since 1970. Only a folder has it. */
  readonly modified?: number;
}

export interface ListOptions {
  /** Asked once for each folder's key, parents first. Nothing under a refused folder is listed. */
  readonly enter?: (folder: string) => boolean;
  /** Lists only the keys that start with this. */
  readonly startsWith?: string;
  /** Skips a folder that may not be read, or that has gone since its parent was listed. */
  readonly skipUnreadable?: boolean;
}

export interface ReadOptions {
  /** Reads at most this many bytes, from `offset`. */
  readonly length?: number;
  readonly offset?: number;
  /** Treats the object as missing unless it still has this ETag. */
  readonly etag?: string;
}

export type Body = string | Uint8Array | AsyncIterable<string | Uint8Array>;

/** A folder or an S3 prefix. Keys cannot reach outside it, and readers never see half of a write. */
export interface Store {
  /** An absolute path or an `s3://` URI, with no slash at the end. */
  readonly location: string;
  locate(key: string): string;
  child(folder: string): Store;
  /** Every file at any depth, in no set order. A missing folder is empty. */
  list(options?: ListOptions): AsyncIterable<Entry>;
  /** Undefined unless `key` is a file. */
  stat(key: string): Promise<Entry | undefined>;
  /** @throws {FileError} when this one file is missing or may not be read. */
  read(key: string, options?: ReadOptions): Promise<Uint8Array>;
  write(key: string, body: Body): Promise<void>;
  /** Writes a file only if there is none, and says whether it did. Of several writers at once, one succeeds. */
  create(key: string, text: string): Promise<boolean>;
  /** Writes files that belong together. If one cannot be written, the others are left as they were. */
  writeAll(files: Readonly<Record<string, Body>>): Promise<void>;
  remove(key: string): Promise<void>;
  /** Why `key` could not be written, or undefined if it could. Finding out leaves nothing behind. */
  writeObstacle(key: string): Promise<string | undefined>;
}

/** One file cannot be read although the storage works, so a run may skip it. */
export class FileError extends InputError {
  constructor(
    readonly location: string,
    readonly reason: string,
  ) {
    super(`Cannot read ${location}: ${reason}.`);
  }
}

/** The folder that a key is in: empty at the top. */
export function parentOf(key: string): string {
  return key.slice(0, Math.max(key.lastIndexOf('/'), 0));
}

/** Applies `enter` in a store that has no real folders. A key is listed if `enter` accepts every folder above it. */
export function keyFilter(enter: ListOptions['enter']): (key: string) => boolean {
  const answers = new Map<string, boolean>([['', true]]);
  return function isReached(key: string): boolean {
    const folder = parentOf(key);
    const answer = answers.get(folder) ?? (isReached(folder) && (enter?.(folder) ?? true));
    answers.set(folder, answer);
    return answer;
  };
}

export async function readJson<T>(store: Store, key: string): Promise<T> {
  return JSON.parse(new TextDecoder().decode(await store.read(key))) as T;
}

export function writeJson(store: Store, key: string, value: unknown): Promise<void> {
  return store.write(key, JSON.stringify(value));
}

/** In order of their keys. */
export async function listAll(store: Store, options?: ListOptions): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const entry of store.list(options)) entries.push(entry);
  return entries.sort((a, b) => compareText(a.key, b.key));
}

const STREAM_BLOCK_BYTES: number = 16 * 2 ** 20;

/** Reads a file of any size, one block at a time. */
export async function* streamOf(store: Store, { key, size, etag }: Entry): AsyncIterable<Uint8Array> {
  for (let offset = 0; offset < size; offset += STREAM_BLOCK_BYTES) {
    yield await store.read(key, { offset, length: Math.min(STREAM_BLOCK_BYTES, size - offset), etag });
  }
}
