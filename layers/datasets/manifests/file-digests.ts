import { InputError } from '../../errors.js';
import { digestInBackground } from '../../storage/digest.js';
import { stampOf } from '../../storage/locations.js';
import { withImageAt } from '../image-file.js';

/** The digest in a table's cell. Undefined for an empty cell, or one that a spreadsheet has turned into a number. */
export function digestIn(cell: string): string | undefined {
  return /^[\da-f]{32}$/.test(cell) ? cell : undefined;
}

/** The digests of files. A file is read again only when its size or its time has changed. */
export class FileDigests {
  private readonly known: Map<string, { readonly stamp: string; readonly digest: string }> = new Map();

  /** Undefined when there is no file that can be read. */
  async of(origin: string): Promise<string | undefined> {
    try {
      const stamp = await stampOf(origin);
      const known = this.known.get(origin);
      if (stamp === undefined) return undefined;
      if (stamp === known?.stamp) return known.digest;
      const digest = await withImageAt(origin, digestInBackground);
      this.known.set(origin, { stamp, digest });
      return digest;
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }
}
