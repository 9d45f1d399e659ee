import { randomUUID } from 'node:crypto';
import { InputError } from './errors.js';
import { LIMITS } from './limits.js';
import { grouped } from './wording.js';

export interface JsonSize {
  readonly depth: number;
  /** The items of all lists and objects. An empty one counts as having one. */
  readonly values: number;
}

const CODES = {
  quote: 34,
  comma: 44,
  openList: 91,
  backslash: 92,
  closeList: 93,
  openObject: 123,
  closeObject: 125,
} as const;

/** Measures JSON without parsing it, which takes no memory. It stops counting once it is past a limit. */
export function measureJson(text: string): JsonSize {
  let level = 0;
  let depth = 0;
  let values = 0;
  for (let at = 0; at < text.length && depth <= LIMITS.documentDepth && values <= LIMITS.jsonValues; at++) {
    const code = text.charCodeAt(at);
    if (code === CODES.quote) at = findClosingQuote(text, at);
    else if (code === CODES.comma) values++;
    else if (code === CODES.closeList || code === CODES.closeObject) level--;
    else if (code === CODES.openList || code === CODES.openObject) {
      values++;
      depth = Math.max(depth, ++level);
    }
  }
  return { depth, values };
}

function findClosingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(at - 1 - backslashes) === CODES.backslash) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

/** Gives the text back, unless its values would exhaust the stack or the memory. `source` names it in the error. */
export function requireJsonLimits(text: string, source: string): string {
  const { depth, values } = measureJson(text);
  if (depth > LIMITS.documentDepth) throw nestedTooDeeply(source);
  if (values > LIMITS.jsonValues)
    throw new InputError(
      `${source} has over ${grouped(LIMITS.jsonValues)} values, which is the limit for JSON. Check that it is the right file, and save a table as CSV or JSON Lines.`,
    );
  return text;
}

export function nestedTooDeeply(source: string): InputError {
  return new InputError(
    `${source} is nested over ${LIMITS.documentDepth} levels deep, which is the limit. Check that it is the right file, or export it again.`,
  );
}

/** The parsed value, or undefined if the text is not valid JSON or is past the limits. */
export function parseJson(text: string = ''): unknown {
  try {
    requireJsonLimits(text, 'The JSON');
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

// The pattern matches runs of unescaped characters, because matching them one at a time overflows the stack on long
// strings.
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const MAY_HAVE_LONG_INTEGER = /[:,[\s]-?\d{16,}\s*[,\]}]/;
const MARK: string = randomUUID();

/** Like JSON.parse, but an integer that is too large for a number, such as a 64-bit id, becomes a bigint. */
export function parseExactly(text: string): unknown {
  if (!MAY_HAVE_LONG_INTEGER.test(text)) return JSON.parse(text);
  const isLong = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  const marked = text.replace(STRING_OR_NUMBER, (token) => (isLong(token) ? `"${MARK}${token}"` : token));
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value,
  );
}
