import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { requireDocumentSize } from '../../storage/documents.js';
import { readLocation } from '../../storage/locations.js';
import { createDecoder } from '../../storage/text.js';
import { byteSize } from '../../wording.js';
import type { ImageFile } from '../dataset.js';

const CHUNK_BYTES: number = 2 ** 20;
const ZIP_OR_OLD_EXCEL = /^(504b0304|d0cf11e0)/;

/** A text file of any size, which is read from its start each time. */
export class TextFile {
  constructor(
    private readonly file: ImageFile,
    private readonly encoding?: string,
  ) {}

  /** The decoded text, in chunks. */
  async *text(): AsyncIterable<string> {
    const { origin, size, etag } = this.file;
    const decode = createDecoder(origin, this.encoding);
    for (let offset = 0; offset < size; offset += CHUNK_BYTES) {
      // A folder is read synchronously, and a signal's handler can run only between turns of the event loop.
      if (offset > 0) await nextTurn();
      const bytes = await readLocation(origin, { offset, length: CHUNK_BYTES, etag });
      if (offset === 0 && ZIP_OR_OLD_EXCEL.test(Buffer.from(bytes.subarray(0, 4)).toString('hex')))
        throw new InputError(`${origin} is a spreadsheet or an archive, not text. Save it as CSV or .xlsx.`);
      yield decode(bytes);
    }
    yield decode();
  }

  /** The same chunks, for a format that has a row on each line. A line that is too long is refused. */
  async *textOfRows(): AsyncIterable<string> {
    let length = 0;
    for await (const chunk of this.text()) {
      const lastEnding = Math.max(chunk.lastIndexOf('\n'), chunk.lastIndexOf('\r'));
      if (length + (lastEnding < 0 ? chunk.length : chunk.search(/[\r\n]/)) > LIMITS.lineBytes)
        throw new InputError(
          `${this.file.origin} has a line that is longer than the limit of ${byteSize(LIMITS.lineBytes)}. Put each row on its own line.`,
        );
      length = lastEnding < 0 ? length + chunk.length : chunk.length - lastEnding - 1;
      yield chunk;
    }
  }

  /** The lines, in batches, without their endings (LF, CRLF or CR). */
  async *lines(): AsyncIterable<string[]> {
    let rest = '';
    for await (const chunk of this.textOfRows()) {
      // A CR at the very end may be half of a CRLF.
      const lines = (rest + chunk).split(/\r\n|\n|\r(?!$)/);
      rest = lines.pop() ?? '';
      yield lines;
    }
    yield [rest.replace(/\r$/, '')];
  }

  /** Counts the lines that have content. */
  async hasMoreLinesThan(limit: number): Promise<boolean> {
    // A line takes a character and its ending.
    if (this.file.size <= 2 * limit) return false;
    let count = 0;
    for await (const lines of this.lines()) {
      // An empty row of a spreadsheet is saved as its delimiters.
      for (const line of lines) if (/[^\s,;]/.test(line)) count++;
      if (count > limit) return true;
    }
    return false;
  }

  /** Refuses a file that is too large for a format whose rows are all kept in memory. */
  requireDocumentSize(): void {
    requireDocumentSize(this.file.origin, this.file.size, 'Save it as CSV or JSON Lines.');
  }
}
