import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../errors.js';

/** Where a watch records which files have their rows in `out`. */
export function locateWatchJournal(out: string): string {
  return join(dirname(out), `.${basename(out)}.graft-watch`);
}

/** Refuses to replace the rows that a watch has collected, whose images may be long gone. */
export function requireUnwatched(out: string): void {
  if (existsSync(out) && existsSync(locateWatchJournal(out)))
    throw new InputError(
      `${out} holds the rows of a watch, which would be replaced. Add --watch to go on with it, or choose another --out.`,
    );
}
