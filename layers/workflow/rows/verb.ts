import type { Layout } from '../../datasets/writers/columns.js';
import { type RowFormat, rowFormatOf, writeRows } from '../../datasets/writers/row-file.js';
import { absoluteLocation } from '../../storage/locations.js';
import { counted } from '../../wording.js';
import type { Listener } from '../events.js';
import { requireOutside, requireOwnFile } from '../local/destination.js';
import { sourcesOf } from '../options.js';

export interface RowOptions {
  readonly onEvent?: Listener;
}

export interface Tally {
  rows: number;
  /** The rows that have an `error`. */
  errors: number;
}

export interface SavedRows extends Readonly<Tally> {
  readonly out: string;
}

/** Gives its rows as they are ready or, given `out`, writes them to that file in the format of its extension. */
export interface RowVerb<Options, Row> {
  (options: Options & RowOptions & { readonly out: string }): Promise<SavedRows>;
  (options: Options & RowOptions): AsyncIterable<Row>;
}

export interface RowStream<Row> {
  readonly layout: Layout;
  readonly rows: AsyncIterable<Row>;
}

/** A file to write, already checked. */
export interface Target {
  readonly out: string;
  readonly format: RowFormat;
}

export interface RowSource<Options, Row> {
  stream(options: Options, notify: Listener): AsyncIterable<Row>;
  save(options: Options, target: Target, notify: Listener): Promise<Tally>;
  /** @default Parquet, JSON Lines and CSV */
  readonly formats?: readonly RowFormat[];
}

interface Fallible {
  readonly error?: string;
}

export function rowVerb<Options extends { readonly data: string }, Row extends Fallible>(
  source: RowSource<Options, Row>,
): RowVerb<Options, Row> {
  const warn = ({ rows, errors }: Tally, notify: Listener): void => {
    if (errors > 0) notify({ type: 'warning', message: `${counted(errors, 'input')} of ${rows} could not be read.` });
  };
  async function* stream(options: Options, notify: Listener): AsyncIterable<Row> {
    const tally = { rows: 0, errors: 0 };
    yield* tallied(source.stream(options, notify), tally);
    warn(tally, notify);
  }
  async function save(options: Options, out: string, notify: Listener): Promise<SavedRows> {
    const format = rowFormatOf(out, source.formats);
    requireOutside(out, '--out', sourcesOf(options));
    await requireOwnFile(out, format);
    const { rows, errors } = await source.save(options, { out, format }, notify);
    warn({ rows, errors }, notify);
    return { out: absoluteLocation(out), rows, errors };
  }
  const verb = ({
    out,
    onEvent = () => {},
    ...options
  }: Options & RowOptions & { out?: string }): Promise<SavedRows> | AsyncIterable<Row> =>
    out === undefined
      ? stream(options as unknown as Options, onEvent)
      : save(options as unknown as Options, out, onEvent);
  return verb as RowVerb<Options, Row>;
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
