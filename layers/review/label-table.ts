import { columnReader } from '../datasets/tables/label-cells.js';
import { openTable } from '../datasets/tables/open-table.js';
import { requireRowsFit } from '../datasets/tables/row-limit.js';
import { type Row, type Table, textOf } from '../datasets/tables/table.js';

/** A row of a CSV file that Graft wrote, and that a spreadsheet may have saved since. */
export interface LabelRow {
  readonly table: Table;
  readonly row: Row;
  text(column: string): string;
  /** Undefined for an empty cell. */
  labels(column: string): readonly string[] | undefined;
}

/** Undefined when there is no such file. */
export async function readLabelRows(location: string, isMultiLabel: boolean): Promise<LabelRow[] | undefined> {
  const table = await openTable(location, {});
  if (!table) return undefined;
  await requireRowsFit(table, { seed: 0 });
  const rows: LabelRow[] = [];
  for await (const row of table.rows()) {
    const text = (column: string): string => textOf(row.cells[column]);
    const labels = (column: string): readonly string[] | undefined =>
      text(column) === ''
        ? undefined
        : columnReader(table, column, { seed: 0, multiLabel: isMultiLabel }).read(row)?.names;
    rows.push({ table, row, text, labels });
  }
  return rows;
}

export function isSameSet(a?: readonly string[], b?: readonly string[]): boolean {
  return a && b ? a.length === b.length && a.every((label) => b.includes(label)) : a === b;
}
