import type { Layout } from '../../datasets/writers/columns.js';
import { type RowFormat, rowFormatOf, writeRows } from '../../datasets/writers/row-file.js';
import { absoluteLocation } from '../../storage/locations.js';
import { counted } from '../../wording.js';
import type { Listener } from '../events.js';
import { requireOutside, requireRowFile } from '../local/destination.js';
import { sourcesOf } from '../options.js';

export interface RowOptions {
  readonly onEvent?: Listener;
}

export interface SavedRows {
  readonly out: string;
  readonly rows: number;
  /** The rows that have an `error`. */
  readonly errors: number;
}

/** Gives its rows as they are ready or, given `out`, writes them to that file in the format of its extension. */
export interface RowVerb<Options, Row> {
  (options: Options & RowOptions & { readonly out: string }): Promise<SavedRows>;
  (options: Options & RowOptions): AsyncIterable<Row>;
}

export interface RowStream<Row> {
  readonly layout: Layout;
  readonly rows: AsyncIterable<Row>;
  /** Writes the rows in a format that only this verb has. */
  readonly write?: (out: string, rows: AsyncIterable<Row>) => Promise<void>;
}

type Opener<Row> = (options: object, notify: Listener, format?: RowFormat) => Promise<RowStream<Row>>;

interface Fallible {
  readonly error?: string;
}

export function rowVerb<Options extends { readonly data: string }, Row extends Fallible>(
  open: Opener<Row>,
  formats?: readonly RowFormat[],
): RowVerb<Options, Row> {
  async function* stream(options: object, notify: Listener): AsyncIterable<Row> {
    yield* tallied((await open(options, notify)).rows, notify);
  }
  async function save(options: { readonly data: string }, out: string, notify: Listener): Promise<SavedRows> {
    const format = rowFormatOf(out, formats);
    requireOutside(out, '--out', sourcesOf(options));
    await requireRowFile(out, format);
    const { layout, rows, write } = await open(options, notify, format);
    const tally = { rows: 0, errors: 0 };
    await (write ? write(out, tallied(rows, notify, tally)) : writeRows(out, layout, tallied(rows, notify, tally)));
    return { out: absoluteLocation(out), ...tally };
  }
  const verb = ({
    out,
    onEvent = () => {},
    ...options
  }: { data: string; out?: string } & RowOptions): Promise<SavedRows> | AsyncIterable<Row> =>
    out === undefined ? stream(options, onEvent) : save(options, out, onEvent);
  return verb as RowVerb<Options, Row>;
}

async function* tallied<Row extends Fallible>(
  rows: AsyncIterable<Row>,
  notify: Listener,
  tally: { rows: number; errors: number } = { rows: 0, errors: 0 },
): AsyncIterable<Row> {
  for await (const row of rows) {
    tally.rows++;
    if (row.error !== undefined) tally.errors++;
    yield row;
  }
  if (tally.errors > 0)
    notify({ type: 'warning', message: `${counted(tally.errors, 'input')} of ${tally.rows} could not be read.` });
}
