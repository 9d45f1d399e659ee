/** Turns the bytes of a user's file into text. Nothing is guessed, since a wrong guess would garble names in silence. */

import { InputError } from '../errors.js';

export class EncodingError extends InputError {}

/** The zip format's own default. It is known only for the names in a zip. */
export const ZIP_CODE_PAGE = 'cp437';

const BYTE_ORDER_MARKS: Readonly<Record<string, string>> = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** Takes a file's chunks in order, and then no chunk, for the end. */
export type ChunkDecoder = (chunk?: Uint8Array) => string;

/** Decodes by the file's byte order mark, or else as `given`, or else as UTF-8. */
export function createDecoder(location: string, given?: string): ChunkDecoder {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  return (chunk?: Uint8Array): string => {
    const isStart = decoder === undefined;
    decoder ??= new TextDecoder(chooseEncoding(chunk, given), { fatal: true });
    try {
      // Without `stream`, some versions of Node read Windows-1252 as Latin-1.
      const text = decoder.decode(chunk, { stream: chunk !== undefined });
      // UTF-16 and UTF-32 can pass for UTF-8, with zeros between the letters.
      if (!isStart || !text.slice(0, 2).includes('\0')) return text;
    } catch {
      // Reported below.
    }
    throw new EncodingError(
      `${location} is not valid ${decoder.encoding.toUpperCase()} text. Save it as UTF-8, or name its encoding with --encoding, such as windows-1252, shift_jis or gbk.`,
    );
  };
}

export function decodeText(location: string, bytes: Uint8Array, encoding?: string): string {
  const decode = createDecoder(location, encoding);
  return decode(bytes) + decode();
}

function chooseEncoding(start: Uint8Array = new Uint8Array(), given?: string): string {
  const hex = Buffer.from(start.subarray(0, 3)).toString('hex');
  const marked = BYTE_ORDER_MARKS[hex] ?? BYTE_ORDER_MARKS[hex.slice(0, 4)];
  return marked ?? (given === ZIP_CODE_PAGE ? undefined : given) ?? 'utf-8';
}
