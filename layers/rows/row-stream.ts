import { InputError } from '../errors.js';
import { grouped } from '../wording.js';
import type { RowSchema } from '../writers/columns.js';
import { rowFormatOf, writeRows } from '../writers/row-file.js';

export interface RowCounts {
  rows: number;
  /** The rows that have an `error`. */
  errors: number;
  /** The rows that are flagged `unfamiliar`. Absent when there is none. */
  unfamiliar?: number;
}

export interface RowStream<Row> {
  readonly schema: RowSchema;
  readonly rows: AsyncIterable<Row>;
  /** For `predict`, once the rows have been read. Undefined if it cannot tell. */
  hasDrifted?(): Promise<boolean | undefined>;
  /** Where the rows come from Parquet, a way to write them that keeps its types. */
  writeParquet?(out: string, rows: AsyncIterable<Row>): Promise<void>;
}

export interface CountableRow {
  readonly origin?: unknown;
  /** A row in Spark's image schema has its origin in here. */
  readonly image?: unknown;
  readonly error?: string;
  readonly unfamiliar?: unknown;
}

/** Leaves any file at `out` as it was, unless at least one row has a result. */
export async function saveRows<Row extends CountableRow>(
  out: string,
  { schema, rows, writeParquet }: RowStream<Row>,
): Promise<RowCounts> {
  const counts = { rows: 0, errors: 0 };
  const checked = requiringResults(countingRows(rows, counts));
  if (writeParquet && rowFormatOf(out) === 'parquet') await writeParquet(out, checked);
  else await writeRows(out, schema, checked);
  return counts;
}

/** Yields the same rows, and then throws if none of them had a result. */
export async function* requiringResults<Row extends CountableRow>(rows: AsyncIterable<Row>): AsyncIterable<Row> {
  const counts = { rows: 0, errors: 0 };
  let first: Row | undefined;
  for await (const row of countingRows(rows, counts)) {
    first ??= row;
    yield row;
  }
  if (counts.errors < counts.rows) return;
  if (!first)
    throw new InputError('The data gave no rows. Check that it is not empty, and any option that selects rows.');
  const { origin } = (first.origin === undefined ? first.image : first) as CountableRow;
  const fault =
    counts.rows === 1
      ? `Cannot read ${origin}`
      : `None of the ${grouped(counts.rows)} inputs could be read, such as ${origin}`;
  throw new InputError(`${fault}: ${first.error?.replace(/\.$/, '')}. There is no result. Check the data.`);
}

/** Yields the same rows, and adds each to `counts`. */
export async function* countingRows<Row extends CountableRow>(
  rows: AsyncIterable<Row>,
  counts: RowCounts,
): AsyncIterable<Row> {
  for await (const row of rows) {
    counts.rows++;
    if (row.error !== undefined) counts.errors++;
    if (row.unfamiliar === true) counts.unfamiliar = (counts.unfamiliar ?? 0) + 1;
    yield row;
  }
}
