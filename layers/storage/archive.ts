import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { byteSize } from '../wording.js';
import type { Entry } from './store.js';

/** A file that holds other files. */
export interface Archive {
  /** The size of each member, by its key. */
  readonly sizes: ReadonlyMap<string, number>;
  /** A member's content from `start` up to `end`, or to its own end. @throws {FileError} */
  read(key: string, start: number, end?: number): Promise<Uint8Array>;
}

/** A file that is read by ranges of bytes. */
export interface RangedFile extends Entry {
  readonly location: string;
  /** For a zip, the encoding of its names if they are not UTF-8. */
  readonly encoding?: string;
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** Refuses a packed file of `size` bytes that would take far more memory than any real one does. */
export function requireExpansionLimit(location: string, size: number, expanded: number, fix: string): void {
  if (expanded > Math.max(LIMITS.archiveMemberBytes, LIMITS.archiveExpansion * size))
    throw new InputError(
      `${location} expands from ${byteSize(size)} to ${byteSize(expanded)}, over the limit of ${LIMITS.archiveExpansion} times. ${fix}`,
    );
}
