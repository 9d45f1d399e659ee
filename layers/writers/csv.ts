import { stringify } from 'csv-stringify/sync';
import { type Column, cellOf, type Records } from './columns.js';
import { escapeFormula } from './formulas.js';
import { toText } from './json.js';

export type Cell = string | number | undefined;

/** One line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front. */
export function csvLine(cells: readonly Cell[]): string {
  const escaped = cells.map((cell) => (typeof cell === 'string' ? escapeFormula(cell) : cell));
  // These cells are quoted because CSV readers may trim their spaces, or mistake a tab, ; or | for the delimiter.
  return stringify([escaped], { quoted_match: /^\s|\s$|[\t\r;|]/ });
}

/** `probability` becomes several columns: the highest probability, and then one for each class. Lists are written as JSON. */
export function listCsvNames(columns: readonly Column[]): string[] {
  return columns.flatMap((column) => [
    column.name,
    ...(column.type === 'probabilities' ? column.labels.map((label) => `${column.name}_${label}`) : []),
  ]);
}

/** A cell for each of `listCsvNames`. */
export function listCsvCells(columns: readonly Column[], row: object): Cell[] {
  return columns.flatMap((column) => cellsOf(column, cellOf(row, column)));
}

export async function* csvLines(columns: readonly Column[], rows: Records): AsyncIterable<string> {
  yield csvLine(listCsvNames(columns));
  for await (const row of rows) yield csvLine(listCsvCells(columns, row));
}

function cellsOf(column: Column, value: unknown): Cell[] {
  if (column.type === 'probabilities') {
    const probabilities = value as Readonly<Record<string, number>> | undefined;
    const highest = probabilities && Object.values(probabilities).reduce((a, b) => Math.max(a, b));
    return [highest, ...column.labels.map((label) => probabilities?.[label])];
  }
  if (value === undefined || value === null) return [undefined];
  return [typeof value === 'number' ? value : toText(value)];
}
