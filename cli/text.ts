import { isAbsolute, relative } from 'node:path';
import stringWidth from 'string-width';
import { toJson } from '../layers/writers/json.js';

/** Spells out control characters, with which a file's name could move the cursor or reorder the line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** JSON leaves the C1 controls as they are; escaped, they parse to the same text. */
export function jsonLine(value: unknown): string {
  return printable(toJson(value));
}

/** Relative to the working folder when it is inside it. */
export function shortPath(location: string): string {
  const short = isAbsolute(location) ? relative(process.cwd(), location) : location;
  return short === '' || short.startsWith('..') ? location : short;
}

export function widthsOf(rows: readonly (readonly string[])[]): number[] {
  return rows[0].map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, stringWidth(printable(row[column]))), 0),
  );
}

export function tableLine(
  cells: readonly string[],
  widths: readonly number[],
  rightAligned: (column: number) => boolean,
): string {
  const padded = cells.map(printable).map((cell, column) => {
    const gap = ' '.repeat(Math.max(widths[column] - stringWidth(cell), 0));
    return rightAligned(column) ? gap + cell : cell + gap;
  });
  return padded.join('  ').trimEnd();
}

export function table(
  rows: readonly (readonly string[])[],
  rightAligned: (column: number) => boolean = () => false,
): string {
  const widths = widthsOf(rows);
  return rows.map((cells) => tableLine(cells, widths, rightAligned)).join('\n');
}
