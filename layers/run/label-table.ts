import { columnReader } from '../datasets/tables/label-cells.js';
import { openTable } from '../datasets/tables/open-table.js';
import { requireRowsFit } from '../datasets/tables/row-limit.js';
import { type Row, type Table, textOf } from '../datasets/tables/table.js';
import { EncodingError } from '../storage/text.js';

/** A row of a CSV file that Graft wrote, and that a spreadsheet may have saved since. */
export interface LabelRow {
  readonly table: Table;
  readonly row: Row;
  text(column: string): string;
  /** Undefined for an empty cell. */
  labels(column: string): readonly string[] | undefined;
}

/**
 * Undefined when there is no such file. `encoding` applies only if the file is not UTF-8: a review saves it as UTF-8
 * again, and is often restarted with the same options.
 */
export function readLabelRows(
  location: string,
  isMultiLabel: boolean,
  encoding?: string,
): Promise<LabelRow[] | undefined> {
  return readRows(location, isMultiLabel).catch((error: unknown) =>
    error instanceof EncodingError && encoding ? readRows(location, isMultiLabel, encoding) : Promise.reject(error),
  );
}

async function readRows(location: string, isMultiLabel: boolean, encoding?: string): Promise<LabelRow[] | undefined> {
  const table = await openTable(location, { encoding });
  if (!table) return undefined;
  await requireRowsFit(table, { seed: 0 });
  const rows: LabelRow[] = [];
  for await (const row of table.rows()) {
    const text = (column: string): string => textOf(row.cells[column]);
    const labels = (column: string): readonly string[] | undefined =>
      text(column) === '' ? undefined : columnReader(table, column, { multiLabel: isMultiLabel }).read(row)?.names;
    rows.push({ table, row, text, labels });
  }
  return rows;
}

export function isSameSet(a?: readonly string[], b?: readonly string[]): boolean {
  return a && b ? a.length === b.length && a.every((label) => b.includes(label)) : a === b;
}
