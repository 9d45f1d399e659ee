import type { Listener } from '../contracts/events.js';
import { requireNotRead, requireOutside, requireOwnFile } from '../local/destination.js';
import { type ImageInputs, parseData, sourcesOfRows } from '../rows/image-list.js';
import { type CountableRow, countingRows, type RowCounts } from '../rows/row-stream.js';
import { absoluteLocation, statLocation } from '../storage/locations.js';
import { counted } from '../wording.js';
import { type RowFormat, rowFormatOf } from '../writers/row-file.js';
import type { Abortable } from './abort.js';

/** A request's options, with `data` widened to take lists and bytes. */
export type WithData<Options> = Omit<Options, 'data'> & { data: ImageInputs };

export interface RowOptions extends Abortable {
  readonly onEvent?: Listener;
}

export interface SavedRows extends Readonly<Pick<RowCounts, 'rows' | 'errors'>> {
  readonly out: string;
}

/**
 * A function such as `predict`, which makes a row for each input. It yields the rows as they are ready or, given `out`,
 * writes them to that file in the format that its extension names.
 */
export interface RowVerb<Options, Row> {
  (options: Options & RowOptions & { readonly out: string }): Promise<SavedRows>;
  (options: Options & RowOptions & { readonly out?: undefined }): AsyncIterable<Row>;
  (options: Options & RowOptions & { readonly out?: string }): Promise<SavedRows> | AsyncIterable<Row>;
}

/** A file to write, already checked. */
export interface OutputFile {
  readonly out: string;
  readonly format: RowFormat;
}

/** The two ways in which a verb makes its rows. `rowVerb` adds the checks of `out`, and the warning at the end. */
export interface RowSource<Options, Row> {
  stream(options: Options & Abortable, notify: Listener): AsyncIterable<Row>;
  save(options: Options & Abortable, outputFile: OutputFile, notify: Listener): Promise<RowCounts>;
  /** @default Parquet, JSON Lines and CSV */
  readonly formats?: readonly RowFormat[];
}

export function rowVerb<Options extends { readonly data: ImageInputs }, Row extends CountableRow>(
  source: RowSource<Options, Row>,
): RowVerb<Options, Row> {
  const warn = ({ rows, errors }: RowCounts, notify: Listener): void => {
    if (errors > 0) notify({ type: 'warning', message: `${counted(errors, 'input')} of ${rows} could not be read.` });
  };
  async function* stream(options: Options & Abortable, notify: Listener): AsyncIterable<Row> {
    const counts = { rows: 0, errors: 0 };
    yield* countingRows(source.stream(options, notify), counts);
    warn(counts, notify);
  }
  async function save(options: Options & Abortable, out: string, notify: Listener): Promise<SavedRows> {
    const format = rowFormatOf(out, source.formats);
    const sources = sourcesOfRows({ ...options, ...parseData(options.data) });
    requireOutside(out, '--out', sources);
    await requireOwnFile(out, format);
    if (await statLocation(out)) requireNotRead(out, sources);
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
