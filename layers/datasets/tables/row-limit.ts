import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { grouped } from '../../wording.js';
import type { Selection } from '../options.js';
import { type Row, selectedRows, type Table } from './table.js';

/**
 * Call this before keeping a table's selected rows in memory. It refuses too many while none is held yet. `nameOf` is
 * as for `selectedRows`.
 */
export async function requireRowsFit(table: Table, selection: Selection, nameOf?: (row: Row) => string): Promise<void> {
  if (!(await table.hasMoreRowsThan?.(LIMITS.tableRows))) return;
  const isFiltered = selection.where !== undefined || (selection.sample ?? 1) < 1;
  if (!isFiltered) throw tooManyRows(table.location, 'Split it, or take a part with --sample or --where.');
  let count = 0;
  for await (const _ of selectedRows(table, selection, nameOf))
    if (++count > LIMITS.tableRows) throw tooManyRows(table.location, 'Select fewer with --sample or --where.');
}

/** For a format whose rows are all in memory before any can be selected. */
export function requireRowCount(location: string, count: number): void {
  if (count > LIMITS.tableRows) throw tooManyRows(location, 'Split it into smaller files.');
}

function tooManyRows(location: string, fix: string): InputError {
  return new InputError(`${location} has more rows than the limit of ${grouped(LIMITS.tableRows)}. ${fix}`);
}
