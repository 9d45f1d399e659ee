import { parse } from 'csv-parse/sync';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import type { OutputRow } from '../rows/job.js';
import type { RowSchema } from '../writers/columns.js';
import { csvLine, listCsvCells, listCsvNames } from '../writers/csv.js';
import { toJson } from '../writers/json.js';
import { rowFormatOf } from '../writers/row-file.js';

/** How a watch adds one model's rows to its file. */
export interface WatchFormat {
  readonly header: string;
  /** The model's columns that a CSV file lacks. Their cells are left out of its lines. */
  readonly missingColumns: readonly string[];
  lineOf(row: OutputRow): string;
  /** How the line of a file's row begins, whatever is predicted. */
  prefixOf(origin: string): string;
  /** The cells of one whole line. Undefined for any other text. */
  parseLine(line: string): Readonly<Record<string, unknown>> | undefined;
}

const CLASS_COLUMN = 'probability_';

/**
 * `start` is how the file begins, if it has begun. Versions of a model may add and drop classes, but a file that has
 * none of the model's classes is refused.
 */
export function chooseWatchFormat(out: string, { columns }: RowSchema, start: string = ''): WatchFormat {
  const labels = columns.flatMap((column) => (column.type === 'probabilities' ? column.labels : []));
  const requireSharedClass = (classes: readonly string[]): void => {
    if (classes.length + labels.length > 0 && !classes.some((name) => labels.includes(name)))
      throw new InputError(
        `${out} has the columns of another model, with none of this one's classes, so these rows cannot be added to it. Choose another --out.`,
      );
  };
  if (rowFormatOf(out, ['jsonl', 'csv']) === 'csv') {
    const own = listCsvNames(columns);
    const names = start === '' ? own : (parseCsv(start, 1)[0] ?? []);
    requireSharedClass(
      names.filter((name) => name.startsWith(CLASS_COLUMN)).map((name) => name.slice(CLASS_COLUMN.length)),
    );
    const positions = names.map((name) => own.indexOf(name));
    return {
      header: csvLine(names),
      missingColumns: own.filter((name) => !names.includes(name)),
      lineOf(row: OutputRow): string {
        const cells = listCsvCells(columns, row);
        return csvLine(positions.map((position) => cells[position]));
      },
      prefixOf: (origin: string): string => `${csvLine([origin]).slice(0, -1)},`,
      parseLine(line: string): Record<string, string> | undefined {
        const [cells, next] = parseCsv(line);
        const isOneRow = line.endsWith('\n') && cells?.length === names.length && !next;
        return isOneRow ? Object.fromEntries(names.map((name, at) => [name, cells[at]])) : undefined;
      },
    };
  }
  const earlier = parseJson(/^.*"probability":\{.*$/m.exec(start)?.[0]) as { probability?: object } | undefined;
  if (earlier?.probability && labels.length > 0) requireSharedClass(Object.keys(earlier.probability));
  return {
    header: '',
    missingColumns: [],
    lineOf: (row: OutputRow): string => `${toJson(row)}\n`,
    prefixOf: (origin: string): string => `${toJson({ origin }).slice(0, -1)},`,
    parseLine: (line: string): Record<string, unknown> | undefined =>
      line.endsWith('}\n') ? (parseJson(line) as Record<string, unknown> | undefined) : undefined,
  };
}

function parseCsv(text: string, maxRows?: number): string[][] {
  try {
    return parse(text, { to: maxRows });
  } catch {
    return [];
  }
}
