import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { requireDocumentSize } from '../../storage/documents.js';
import { readLocation } from '../../storage/locations.js';
import { byteSize } from '../../wording.js';
import type { Finding, ImageFile } from '../dataset.js';

export interface TextFile {
  readonly findings: readonly Finding[];
  /** The lines, in batches, without their endings (LF, CRLF or CR). */
  lines(): AsyncIterable<string[]>;
  /** The decoded text, in chunks. */
  text(): AsyncIterable<string>;
  /** Counts the lines that have content. */
  hasMoreLinesThan(limit: number): Promise<boolean>;
  /** Refuses a file that is too large for a format whose rows are all kept in memory. */
  requireDocumentSize(): void;
}

const CHUNK_BYTES: number = 2 ** 20;

/** Opens a text file. Its encoding is the one that its first bytes show, or `given`, or UTF-8, or Windows-1252. */
export async function openText(file: ImageFile, given?: string): Promise<TextFile> {
  const marked = markedEncoding(file.origin, await readLocation(file.origin, { length: 64 }));
  const known = marked ?? given ?? ((await isUtf8(file)) ? 'utf-8' : undefined);
  if (!known) await requireWestern(file);
  const message = `${file.origin} is not UTF-8, so it was read as Windows-1252. If its names look wrong, give --encoding.`;
  return {
    findings: known ? [] : [{ kind: 'encoding', message, origins: [file.origin] }],
    lines: () => linesOf(file, known ?? 'windows-1252'),
    text: () => textOf(file, known ?? 'windows-1252'),
    hasMoreLinesThan: (limit: number) => hasMoreLines(file, known ?? 'windows-1252', limit),
    requireDocumentSize: () => requireDocumentSize(file.origin, file.size, 'Save it as CSV or JSON Lines.'),
  };
}

async function hasMoreLines(file: ImageFile, encoding: string, limit: number): Promise<boolean> {
  // A line takes a character and its ending.
  if (file.size <= 2 * limit) return false;
  let count = 0;
  for await (const lines of linesOf(file, encoding)) {
    // An empty row of a spreadsheet is saved as its delimiters.
    for (const line of lines) if (/[^\s,;]/.test(line)) count++;
    if (count > limit) return true;
  }
  return false;
}

function markedEncoding(origin: string, start: Uint8Array): string | undefined {
  const hex = Buffer.from(start).toString('hex');
  if (/^(504b0304|d0cf11e0)/.test(hex))
    throw new InputError(`${origin} is a spreadsheet or an archive, not text. Save it as CSV or .xlsx.`);
  if (/^(fffe0000|0000feff)/.test(hex)) throw new InputError(`${origin} is in UTF-32. Save it as UTF-8.`);
  if (hex.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|..00..00)/.test(hex)) return 'utf-16le';
  return /^(feff|00..00)/.test(hex) ? 'utf-16be' : undefined;
}

async function isUtf8(file: ImageFile): Promise<boolean> {
  try {
    for await (const _ of textOf(file, 'utf-8'));
    return true;
  } catch (error) {
    if (error instanceof EncodingError) return false;
    throw error;
  }
}

// Read as Windows-1252, Western text has lone accents, while another script or damaged UTF-8 gives runs of them.
async function requireWestern(file: ImageFile): Promise<void> {
  let count = 0;
  for await (const lines of linesOf(file, 'windows-1252')) {
    const odd = lines.findIndex((line) => /\P{ASCII}{4}|Ã[\xa0-\xbf]/u.test(line));
    if (odd >= 0) {
      throw new InputError(
        `${file.origin}, line ${count + odd + 1}: it is neither UTF-8 nor Windows-1252. Save the file as UTF-8, or give --encoding, as in --encoding shift_jis.`,
      );
    }
    count += lines.length;
  }
}

class EncodingError extends InputError {}

async function* textOf({ origin, size, etag }: ImageFile, encoding: string): AsyncIterable<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (offset: number, bytes?: Uint8Array): string => {
    try {
      // Without `stream`, some versions of Node read Windows-1252 as Latin-1.
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      const place = offset > 0 ? ` after its first ${byteSize(offset)}` : '';
      throw new EncodingError(`${origin} is not valid ${encoding}${place}. Save it as UTF-8, or give --encoding.`);
    }
  };
  for (let offset = 0; offset < size; offset += CHUNK_BYTES) {
    // A folder is read synchronously, and a signal's handler can run only between turns of the event loop.
    if (offset > 0) await nextTurn();
    yield decode(offset, await readLocation(origin, { offset, length: CHUNK_BYTES, etag }));
  }
  yield decode(size);
}

async function* linesOf(file: ImageFile, encoding: string): AsyncIterable<string[]> {
  let rest = '';
  let count = 0;
  for await (const chunk of textOf(file, encoding)) {
    // A CR at the very end may be half of a CRLF.
    const lines = (rest + chunk).split(/\r\n|\n|\r(?!$)/);
    if (lines[0].length > LIMITS.lineBytes) {
      throw new InputError(
        `${file.origin}, line ${count + 1}: it is longer than the limit of ${byteSize(LIMITS.lineBytes)}. Put each row on its own line.`,
      );
    }
    rest = lines.pop() ?? '';
    count += lines.length;
    yield lines;
  }
  yield [rest.replace(/\r$/, '')];
}
