import { Readable } from 'node:stream';
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { sum } from '../../collections.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { unescapeFormula } from '../../writers/formulas.js';
import { type Line, tableOfLines, usualWidth } from './lines.js';
import { isSpacedList, openSpacedList } from './spaced-list.js';
import { firstRows, type Row, requireColumnCount, type Table, tableOfRows } from './table.js';
import type { TextFile } from './text-file.js';
import { isVertexCsv, vertexCells } from './tools/vertex.js';

// A tie goes to the earlier one, since a semicolon file may hold a decimal comma in every row.
const DELIMITERS: readonly string[] = ['\t', ';', ',', '|'];
const LINES_TO_GUESS_FROM = 50;
const PIECE_BYTES: number = 2 ** 14;
const PARSING: Options = {
  relax_column_count: true,
  relax_quotes: true,
  trim: true,
  record_delimiter: ['\r\n', '\n', '\r'],
  max_record_size: LIMITS.lineBytes,
};
// How R and databases write a missing value.
const MISSING = /^(NA|NaN|NULL|\\N)$/;

/** Opens CSV or TSV as spreadsheets save it: with any delimiter, and with titles or empty rows above the header. */
export async function openDelimited(location: string, file: TextFile): Promise<Table> {
  const start = await firstLines(file);
  const delimiter = guessDelimiter(start);
  if (isSpacedList(start, delimiter !== undefined)) return openSpacedList(location, file);
  const parsing = { ...PARSING, delimiter: delimiter ?? ',', ...(quotesAllText(start) && { cast: emptyIfMissing }) };
  const lines = (): AsyncIterable<Line> => parseLines(location, file, parsing);
  const first = await firstRows(lines());
  const isVertex = first.length > 0 && isVertexCsv(first);
  async function* vertexRows(): AsyncIterable<Row> {
    for await (const line of lines()) yield { place: `line ${line.number}`, cells: vertexCells(line) };
  }
  const advice = `Put quotes round a cell that holds ${JSON.stringify(parsing.delimiter)}.`;
  const table = await (isVertex ? tableOfRows(location, vertexRows) : tableOfLines(location, lines, advice));
  return { ...table, hasMoreRowsThan: (limit: number) => file.hasMoreLinesThan(isVertex ? limit : limit + 1) };
}

/** Only in such a file can a bare NA be told from a class of that name. */
function quotesAllText(lines: readonly string[]): boolean {
  const parts = lines.join('\n').split('"');
  const bare = parts.filter((_, at) => at % 2 === 0).flatMap((part) => part.split(/[\s,;|]+/));
  return parts.length > 1 && bare.every((word) => MISSING.test(word) || /^(TRUE|FALSE|[-+\d.:e]*)$/.test(word));
}

function emptyIfMissing(cell: string, { quoting }: { readonly quoting: boolean }): string {
  return !quoting && MISSING.test(cell) ? '' : cell;
}

async function firstLines(file: TextFile): Promise<string[]> {
  const first: string[] = [];
  for await (const lines of file.lines()) {
    first.push(...lines.slice(0, LINES_TO_GUESS_FROM));
    const length = sum(first.map((line) => line.length));
    if (first.length >= LINES_TO_GUESS_FROM || length > LIMITS.lineBytes) break;
  }
  return first;
}

function guessDelimiter(lines: readonly string[]): string | undefined {
  const declared = /^"?sep=(.)"?$/i.exec(lines[0] ?? '')?.[1] ?? /^origin(,)/.exec(lines[0] ?? '')?.[1];
  const text = lines.join('\n');
  const fits = DELIMITERS.map((delimiter) => {
    if (!text.includes(delimiter)) return 0;
    const rows: string[][] = parseAll(text, {
      ...PARSING,
      delimiter,
      skip_empty_lines: true,
      skip_records_with_error: true,
    });
    const width = usualWidth(rows);
    return width > 1 ? rows.filter((cells) => cells.length === width).length : 0;
  });
  return declared ?? (Math.max(...fits) > 0 ? DELIMITERS[fits.indexOf(Math.max(...fits))] : undefined);
}

/** The parser holds all the rows of what it is given at once, and a megabyte of short rows would fill a small heap. */
async function* cutIntoPieces(chunks: AsyncIterable<string>): AsyncIterable<Buffer> {
  for await (const chunk of chunks) {
    const bytes = Buffer.from(chunk);
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) yield bytes.subarray(start, start + PIECE_BYTES);
  }
}

async function* parseLines(location: string, file: TextFile, parsing: Options): AsyncIterable<Line> {
  // The parser's own limit on a row does not count delimiters, and it keeps a cell for each.
  const source = Readable.from(cutIntoPieces(file.textOfRows()));
  const parser = source.pipe(parse({ ...parsing, info: true }));
  source.on('error', (error) => parser.destroy(error));
  let last = 0;
  try {
    for await (const { record, info } of parser as AsyncIterable<{ record: string[]; info: { lines: number } }>) {
      last = info.lines;
      requireColumnCount(location, record.length);
      const written = record.map(unescapeFormula);
      const cells = written.map((cell) => cell.trim());
      if (cells.some(Boolean) && !/^sep=.?$/i.test(cells[0])) yield { number: info.lines, cells, written };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(
      `${location} has a misplaced or unclosed quote after line ${last} (${error.message}). Close it, and double any quote inside a cell.`,
    );
  } finally {
    source.destroy();
  }
}
