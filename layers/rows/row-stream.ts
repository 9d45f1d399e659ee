import type { Layout } from '../writers/columns.js';
import { rowFormatOf, writeRows } from '../writers/row-file.js';

export interface Tally {
  rows: number;
  /** The rows that have an `error`. */
  errors: number;
  /** Absent when there is none. */
  unfamiliar?: number;
}

export interface RowStream<Row> {
  readonly layout: Layout;
  readonly rows: AsyncIterable<Row>;
  /** Where the rows come from Parquet, a way to write them that keeps its types. */
  writeParquet?(out: string, rows: AsyncIterable<Row>): Promise<void>;
}

export interface Fallible {
  readonly error?: string;
  readonly unfamiliar?: unknown;
}

export async function saveRows<Row extends Fallible>(
  out: string,
  { layout, rows, writeParquet }: RowStream<Row>,
): Promise<Tally> {
  const tally = { rows: 0, errors: 0 };
  if (writeParquet && rowFormatOf(out) === 'parquet') await writeParquet(out, tallied(rows, tally));
  else await writeRows(out, layout, tallied(rows, tally));
  return tally;
}

export async function* tallied<Row extends Fallible>(rows: AsyncIterable<Row>, tally: Tally): AsyncIterable<Row> {
  for await (const row of rows) {
    tally.rows++;
    if (row.error !== undefined) tally.errors++;
    if (row.unfamiliar === true) tally.unfamiliar = (tally.unfamiliar ?? 0) + 1;
    yield row;
  }
}
