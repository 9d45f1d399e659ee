import { randomUUID } from 'node:crypto';

/** Undefined unless the text is JSON. */
export function parseJson(text: string = ''): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

// Plain characters are matched in runs: one at a time, a long text overflows the stack.
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const MAY_HAVE_LONG_INTEGER = /[:,[\s]-?\d{16,}\s*[,\]}]/;
const MARK: string = randomUUID();

/** As JSON.parse, but an integer that a number would round, such as a 64-bit id, is a bigint. */
export function parseExactly(text: string): unknown {
  if (!MAY_HAVE_LONG_INTEGER.test(text)) return JSON.parse(text);
  const isLong = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  const marked = text.replace(STRING_OR_NUMBER, (token) => (isLong(token) ? `"${MARK}${token}"` : token));
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value,
  );
}
