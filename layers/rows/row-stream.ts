import type { Layout } from '../writers/columns.js';
import { writeRows } from '../writers/row-file.js';

export interface Tally {
  rows: number;
  /** The rows that have an `error`. */
  errors: number;
}

export interface RowStream<Row> {
  readonly layout: Layout;
  readonly rows: AsyncIterable<Row>;
}

export interface Fallible {
  readonly error?: string;
}

export async function saveRows<Row extends Fallible>(out: string, { layout, rows }: RowStream<Row>): Promise<Tally> {
  const tally = { rows: 0, errors: 0 };
  await writeRows(out, layout, tallied(rows, tally));
  return tally;
}

export async function* tallied<Row extends Fallible>(rows: AsyncIterable<Row>, tally: Tally): AsyncIterable<Row> {
  for await (const row of rows) {
    tally.rows++;
    if (row.error !== undefined) tally.errors++;
    yield row;
  }
}
