import { InputError } from '../../errors.js';
import { quoted } from '../../wording.js';
import type { Finding, Part, Selection } from '../dataset.js';
import { allows, isSampled, noSuchColumn, nothingSelected } from '../filters.js';
import { partNamed } from '../parts.js';

export interface Row {
  /** Where a user would look for it, as in "line 12". */
  readonly place: string;
  /** By the table's own column names. */
  readonly cells: Readonly<Record<string, unknown>>;
}

/** CSV, TSV, JSON Lines or Parquet, read a piece at a time. */
export interface Table {
  readonly location: string;
  readonly columns: readonly string[];
  /** The first rows, from which to guess what the columns are. */
  readonly preview: readonly Row[];
  readonly findings: readonly Finding[];
  /** Parquet's key-value metadata. */
  readonly metadata?: Readonly<Record<string, string | undefined>>;
  /** Reads from the start each time. */
  rows(): AsyncIterable<Row>;
}

const PREVIEW_ROWS = 200;

const LABEL_NAMES: readonly string[] = ['label', 'class', 'classname', 'category', 'target', 'labels'];

/** Column names match whatever their case, spacing and punctuation. */
export function simplified(name: string): string {
  return name
    .normalize()
    .toLowerCase()
    .replace(/[\s_.-]+/g, '');
}

/** The column with the first of these simplified names that the table has. */
export function findColumn({ columns }: Pick<Table, 'columns'>, names: readonly string[]): string | undefined {
  return names
    .map((name) => columns.find((column) => simplified(column) === name))
    .find((column) => column !== undefined);
}

export function requireColumn(table: Table, name: string, option: string): string {
  const column = table.columns.includes(name) ? name : findColumn(table, [simplified(name)]);
  if (column === undefined) throw noSuchColumn(table.location, name, option, table.columns);
  return column;
}

export function labelColumnOf(table: Table, { labelColumn }: Selection): string | undefined {
  return labelColumn === undefined
    ? findColumn(table, LABEL_NAMES)
    : requireColumn(table, labelColumn, '--label-column');
}

export function noLabelColumn({ location, columns }: Table): InputError {
  return new InputError(
    `Cannot tell which column of ${location} holds the labels. Name one of ${quoted(columns)} with --label-column.`,
  );
}

export function rowError(
  { location }: Pick<Table, 'location'>,
  { place }: Pick<Row, 'place'>,
  problem: string,
): InputError {
  return new InputError(`${location}, ${place}: ${problem}`);
}

/** A cell as it was typed, less the space round it. "007" and "NA" stay what they are. */
export function textOf(cell: unknown): string {
  return cell === null || cell === undefined ? '' : String(cell).replaceAll('\0', '').trim();
}

export function labelIn(table: Table, row: Row, column?: string): string | undefined {
  const cell = column === undefined ? undefined : row.cells[column];
  const labels = [cell].flat();
  if (labels.length > 1 || (typeof labels[0] === 'object' && labels[0] !== null)) {
    throw rowError(table, row, `"${column}" is not one label. Graft gives each image one class: keep one.`);
  }
  return textOf(labels[0]).normalize() || undefined;
}

export function partIn(table: Table, row: Row, column?: string): Part | undefined {
  if (column === undefined) return undefined;
  const text = textOf(row.cells[column]);
  const part = partNamed(text);
  if (!part && text !== '') throw rowError(table, row, `"${column}" is "${text}". It must be train, test or val.`);
  return part;
}

/** The rows that pass `--where` and `--sample`. `nameOf` gives what sampling goes by: by default the row's number. */
export async function* selectedRows(
  table: Table,
  selection: Selection,
  nameOf?: (row: Row) => string,
): AsyncIterable<Row> {
  const filters = Object.keys(selection.where ?? {}).map((name) => [name, requireColumn(table, name, '--where')]);
  let [index, kept] = [0, 0];
  for await (const row of table.rows()) {
    const name = nameOf?.(row) ?? String(index++);
    if (
      !isSampled(name, selection) ||
      !filters.every(([as, column]) => allows(selection, as, textOf(row.cells[column]).normalize()))
    )
      continue;
    kept++;
    yield row;
  }
  if (kept === 0) throw nothingSelected(table.location, 'rows', selection);
}

export async function firstRows<T>(rows: AsyncIterable<T>): Promise<T[]> {
  const first: T[] = [];
  for await (const row of rows) if (first.push(row) === PREVIEW_ROWS) break;
  return first;
}
