import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { grouped, quoted } from '../../wording.js';
import type { Finding, FoundFile } from '../dataset.js';
import { allows, isSampled, noSuchColumn, nothingSelected } from '../filters.js';
import type { LabelOptions, Selection } from '../options.js';

export interface Row {
  /** Where a user would look for it, as in "line 12". */
  readonly place: string;
  /** Counted from 0. Only Parquet's rows have it. */
  readonly index?: number;
  /** By the table's own column names. */
  readonly cells: Readonly<Record<string, unknown>>;
  /** For an image that is embedded in the table, its original file name. */
  readonly name?: string;
}

/** CSV, TSV, JSON, Parquet, a spreadsheet or a labelling tool's export. */
export interface Table {
  readonly location: string;
  readonly columns: readonly string[];
  /** The first rows, from which to guess what the columns are. */
  readonly preview: readonly Row[];
  readonly findings: readonly Finding[];
  /** For Parquet, the files that hold it. */
  readonly files?: readonly FoundFile[];
  /** Parquet's key-value metadata. */
  readonly metadata?: Readonly<Record<string, string | undefined>>;
  /** In a labelling tool's export, the columns that may be labels. The others are the tool's own. */
  readonly labelColumns?: readonly string[];
  /** Answers without parsing the rows. Absent for JSON and XML, whose rows are counted as they are opened. */
  hasMoreRowsThan?(limit: number): Promise<boolean>;
  /** Reads from the start each time. */
  rows(): AsyncIterable<Row>;
}

export const PREVIEW_ROWS = 200;

const LABEL_NAMES: readonly string[] = ['label', 'class', 'classname', 'category', 'target', 'labels'];
// These name the label column only if just one is present: a table may have both "species" and "diagnosis".
const OTHER_LABEL_NAMES =
  /^(cls|classes|classlabel|labelname|categoryname|(class|label|category)(id|idx|index)|groundtruth|species|breed|diagnosis|dx)$/;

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

export function labelColumnOf(table: Table, { labelColumn }: LabelOptions): string | undefined {
  return labelColumn === undefined
    ? labelNameAmong(table.columns)
    : requireColumn(table, labelColumn, '--label-column');
}

/** The column whose name says that it holds the labels. */
export function labelNameAmong(columns: readonly string[]): string | undefined {
  const others = columns.filter((column) => OTHER_LABEL_NAMES.test(simplified(column)));
  return findColumn({ columns }, LABEL_NAMES) ?? (others.length === 1 ? others[0] : undefined);
}

/** A column's first values, without the empty ones and lists of features. */
export function previewOf({ preview }: Table, column: string): string[] {
  const cells = preview.map((row) => row.cells[column]).filter((cell) => !(cell instanceof Float32Array));
  return cells.map(textOf).filter((text) => text !== '');
}

/** Whether a name is that of a column that counts rows, such as pandas' index. */
export function isRowNumber(column: string): boolean {
  return /^(index|idx|unnamed:\d+|column1|indexlevel\d+)$/.test(simplified(column));
}

/** Whether a name is that of a column that says where in an image an object is. */
export function isBoxColumn(column: string): boolean {
  return /^(xmin|bboxx|bbox|bboxes|boxes|objects|encodedpixels|segmentation)$/.test(simplified(column));
}

export function noLabelColumn({ location, columns }: Table, { multiLabel }: LabelOptions = {}): InputError {
  const fix = multiLabel ? 'mark its images with 1 or x, and leave the other cells empty' : 'give --multi-label';
  return new InputError(
    `Cannot tell which column of ${location} holds the labels. Name one of ${quoted(columns)} with --label-column${columns.length > 3 ? ` or, if each label has a column of ${multiLabel ? 'its own' : '0 and 1'}, ${fix}` : ''}.`,
  );
}

export function rowError(
  { location }: Pick<Table, 'location'>,
  { place }: Pick<Row, 'place'>,
  problem: string,
): InputError {
  return new InputError(`${location}, ${place}: ${problem}`);
}

/** A cell as text, trimmed. "007" and "NA" stay as they were typed. */
export function textOf(cell: unknown): string {
  // Some Parquet writers do not mark their text as text.
  const text = cell instanceof Uint8Array ? new TextDecoder().decode(cell) : String(cell ?? '');
  return text.replaceAll('\0', '').trim();
}

/** The rows that pass `--where` and `--sample`. `nameOf` gives what sampling goes by: by default the row's number. */
export async function* selectedRows(
  table: Table,
  selection: Selection,
  nameOf?: (row: Row) => string,
): AsyncIterable<Row> {
  const filters = Object.keys(selection.where ?? {}).map((name) => [name, requireColumn(table, name, '--where')]);
  let index = 0;
  let kept = 0;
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

/** A table whose rows are read as they are needed. By default its columns are those of the first rows. */
export async function tableOfRows(location: string, rows: Table['rows'], extras?: Partial<Table>): Promise<Table> {
  const preview = await firstRows(rows());
  const records = preview.map(({ cells }) => cells);
  return { location, columns: extras?.columns ?? listKeys(location, records), preview, findings: [], rows, ...extras };
}

/** A table of records that are already in memory. */
export function tableOfRecords(location: string, records: readonly Row['cells'][], extras?: Partial<Table>): Table {
  const all = records.map((cells, at) => ({ place: `entry ${at + 1}`, cells }));
  async function* rows(): AsyncIterable<Row> {
    yield* all;
  }
  const columns = listKeys(location, records);
  return { location, columns, preview: all.slice(0, PREVIEW_ROWS), findings: [], rows, ...extras };
}

/** The keys of all the records, in the order in which they first occur. */
function listKeys(location: string, records: readonly Row['cells'][]): string[] {
  const keys = new Set<string>();
  for (const record of records) {
    for (const key of Object.keys(record)) keys.add(key);
    requireColumnCount(location, keys.size);
  }
  return [...keys];
}

export function requireColumnCount(location: string, count: number): void {
  if (count > LIMITS.tableColumns)
    throw new InputError(
      `${location} has more columns than the limit of ${grouped(LIMITS.tableColumns)}. Put each item on a row of its own, and its features in one column as a list.`,
    );
}
