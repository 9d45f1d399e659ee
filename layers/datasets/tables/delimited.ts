import { Readable } from 'node:stream';
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { groupBy } from '../../collections.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { counted } from '../../wording.js';
import { hasImageExtension } from '../clutter.js';
import { firstRows, type Row, rowError, simplified, type Table } from './table.js';
import type { TextFile } from './text-file.js';

interface Line {
  readonly number: number;
  readonly cells: readonly string[];
}

// Of two that fit equally the earlier wins, since a semicolon file may hold a decimal comma in every row.
const DELIMITERS: readonly string[] = ['\t', ';', ',', '|'];
const LINES_TO_GUESS_FROM = 50;
const PARSING: Options = {
  relax_column_count: true,
  relax_quotes: true,
  trim: true,
  record_delimiter: '\n',
  max_record_size: LIMITS.lineBytes,
};

/** Opens CSV or TSV as spreadsheets save it: with any delimiter, and with titles or empty rows above the header. */
export async function openDelimited(location: string, file: TextFile): Promise<Table> {
  const delimiter = guessDelimiter(await firstLines(file));
  const start = await firstRows(parseLines(location, file, delimiter));
  if (start.length === 0) throw new InputError(`${location} is empty. Add a header and rows, or name other data.`);
  const header = findHeader(start);
  const isData = header.cells.some(hasImageExtension);
  const columns = header.cells.map((name, at) => (isData || name === '' ? `column ${at + 1}` : name));
  const repeated = [...groupBy(columns, simplified).values()].find((names) => names.length > 1);
  if (repeated) throw new InputError(`${location} has two columns named "${repeated[0]}". Rename one.`);

  async function* rows(): AsyncIterable<Row> {
    for await (const { number, cells } of parseLines(location, file, delimiter)) {
      if (number < header.number + (isData ? 0 : 1)) continue;
      const place = `line ${number}`;
      if (cells.slice(columns.length).some(Boolean)) {
        const counts = `it has ${counted(cells.length, 'cell')}, and the header has ${columns.length}`;
        throw rowError(
          { location },
          { place },
          `${counts}. Put quotes round a cell that holds ${JSON.stringify(delimiter)}.`,
        );
      }
      yield { place, cells: Object.fromEntries(columns.map((column, at) => [column, cells[at] ?? ''])) };
    }
  }
  const preview = await firstRows(rows());
  // A delimiter at the end of every line makes a column of nothing.
  const isReal = (column: string, at: number): boolean =>
    header.cells[at] !== '' || preview.some(({ cells }) => cells[column] !== '');
  return { location, columns: columns.filter(isReal), preview, findings: file.findings, rows };
}

// A title has fewer cells than the rows, or more. But so does a header over rows that leave out their last cells.
function findHeader(lines: readonly Line[]): Line {
  const width = usualWidth(lines.map(({ cells }) => cells));
  const full = lines.filter(({ cells }) => cells.filter(Boolean).length > Math.min(width - 1, Math.max(1, width / 2)));
  const first = full.findIndex(({ cells }) => cells.length === width);
  const isData = full[first]?.cells.some((cell) => hasImageExtension(cell) || /^-?\d*[.,]\d+$/.test(cell));
  return (isData && first > 0 && full[first - 1].cells.length > width ? full[first - 1] : full[first]) ?? lines[0];
}

async function firstLines(file: TextFile): Promise<string[]> {
  const first: string[] = [];
  for await (const lines of file.lines()) {
    if (first.push(...lines.slice(0, LINES_TO_GUESS_FROM)) >= LINES_TO_GUESS_FROM) break;
  }
  return first;
}

function guessDelimiter(lines: readonly string[]): string {
  const declared = /^"?sep=(.)"?$/i.exec(lines[0] ?? '')?.[1];
  const fits = DELIMITERS.map((delimiter) => {
    const rows: string[][] = parseAll(lines.join('\n'), {
      ...PARSING,
      delimiter,
      skip_empty_lines: true,
      skip_records_with_error: true,
    });
    const width = usualWidth(rows);
    return width > 1 ? rows.filter((cells) => cells.length === width).length : 0;
  });
  return declared ?? (Math.max(...fits) > 0 ? DELIMITERS[fits.indexOf(Math.max(...fits))] : ',');
}

function usualWidth(rows: readonly (readonly string[])[]): number {
  const widths = [...groupBy(rows, (cells) => cells.length)].sort(
    ([a, some], [b, others]) => others.length - some.length || b - a,
  );
  return widths[0]?.[0] ?? 0;
}

async function* parseLines(location: string, file: TextFile, delimiter: string): AsyncIterable<Line> {
  async function* text(): AsyncIterable<string> {
    for await (const lines of file.lines()) if (lines.length > 0) yield `${lines.join('\n')}\n`;
  }
  const source = Readable.from(text());
  const parser = source.pipe(parse({ ...PARSING, delimiter, info: true }));
  source.on('error', (error) => parser.destroy(error));
  let last = 0;
  try {
    for await (const { record, info } of parser as AsyncIterable<{ record: string[]; info: { lines: number } }>) {
      last = info.lines;
      const cells = record.map((cell) => cell.trim());
      if (cells.some(Boolean) && !/^sep=.?$/i.test(cells[0])) yield { number: info.lines, cells };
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
