import { stringify } from 'csv-stringify/sync';

export type Cell = string | number | boolean | null | undefined;

/** One line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front. */
export function csvLine(cells: readonly Cell[]): string {
  return stringify([cells], { escape_formulas: true, cast: { boolean: String } });
}
