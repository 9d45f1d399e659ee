/** The table that `graft images --table` writes, and that is read back with no guess. */

import { parseJson } from '../../json.js';
import { csvLine } from '../../writers/csv.js';
import type { ItemMetadata } from '../dataset.js';
import { hasLabelSets } from '../label-sets.js';
import type { LabelReader } from './label-cells.js';
import type { Row, Table } from './table.js';

export interface TableRow extends ItemMetadata {
  /** Why it is left out. */
  readonly reason?: string;
}

// A spreadsheet saves 007 as 7, 1-2 as a date and "true" as TRUE. An apostrophe in front keeps such a text as it is.
const CHANGED_BY_SPREADSHEETS = /^'*(?!(0|-?[1-9]\d{0,10})$)([$(+.-]*\d[\d .,:/%)e+-]*|true|false)$/i;

export function formatOwnTable(rows: readonly TableRow[]): string {
  const protect = (text: string = ''): string => (CHANGED_BY_SPREADSHEETS.test(text) ? `'${text}` : text);
  const lines = rows.map(({ origin, label, labels, split, subject, reason }) =>
    csvLine([origin, labels ? JSON.stringify(labels) : protect(label), split, protect(subject), reason]),
  );
  const text = csvLine(['path', hasLabelSets(rows) ? 'labels' : 'label', 'split', 'group', 'reason']) + lines.join('');
  // Excel takes a file for UTF-8 only if it starts with a byte order mark.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}

export function isOwnTable({ columns }: Pick<Table, 'columns'>): boolean {
  return ['path', 'split', 'group', 'reason'].every((name) => columns.includes(name));
}

/** Removes the apostrophes that `formatOwnTable` added. Any other table stays as it is. */
export function withOwnCells(table: Table): Table {
  if (!isOwnTable(table)) return table;
  const restore = (cell: unknown): unknown =>
    typeof cell === 'string' && CHANGED_BY_SPREADSHEETS.test(cell) ? cell.replace(/^'/, '') : cell;
  const convert = ({ cells, ...row }: Row): Row => ({
    ...row,
    cells: { ...cells, label: restore(cells.label), group: restore(cells.group) },
  });
  async function* rows(): AsyncIterable<Row> {
    for await (const row of table.rows()) yield convert(row);
  }
  return { ...table, preview: table.preview.map(convert), rows };
}

/** A row with an empty cell is left out, even in multi-label data, where `[]` means no label. */
export function ownLabelReader(table: Table, multiLabel?: boolean): LabelReader | undefined {
  const column = isOwnTable(table) ? ['label', 'labels'].find((name) => table.columns.includes(name)) : undefined;
  if (column === undefined) return undefined;
  const read: LabelReader['read'] = ({ cells }: Row) => {
    const text = String(cells[column] ?? '').normalize();
    if (text === '') return undefined;
    const list = column === 'labels' || multiLabel ? parseJson(text) : undefined;
    return Array.isArray(list) ? { form: 'set', names: list.map(String) } : { form: 'text', names: [text] };
  };
  return { columns: [column], description: `"${column}"`, read };
}
