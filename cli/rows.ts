import type { RowVerb } from '../layers/api/row-verb.js';
import { type CountableRow, requiringResults } from '../layers/rows/row-stream.js';
import { counted } from '../layers/wording.js';
import { withProgress } from './progress.js';
import { jsonLine, printable, shortPath, tableLine, widthsOf } from './text.js';

type Cells = Readonly<Record<string, string>>;

// Column widths come from the first rows, so that the rest can be printed as they arrive.
const ROWS_TO_MEASURE = 20;
const MEASURING_MS = 300;

export interface Output {
  readonly out?: string;
  readonly json?: boolean;
  readonly watch?: boolean;
}

/** The `data` option for a command's paths. One path stays a string, since only then may it be a table or be watched. */
export function dataOf(paths: readonly string[]): string | readonly string[] {
  return paths.length === 1 ? paths[0] : paths;
}

/** Calls a library function that yields rows, such as `predict`, and writes them to `out` or prints them. */
export async function showRows<Options, Row extends CountableRow>(
  verb: RowVerb<Options, Row>,
  { out, json, ...flags }: Options & Output,
  cellsOf?: (row: Row) => Cells,
): Promise<void> {
  const options = flags as Options;
  if (out === undefined) {
    // Rows that are printed to a terminal show the progress themselves, and a bar would garble them.
    const showBars = !process.stdout.isTTY && process.stderr.isTTY === true;
    return withProgress((onEvent) => {
      const rows = verb({ ...options, onEvent });
      // A watch may well end before any image has come.
      return printRows(flags.watch ? rows : requiringResults(rows), json ? undefined : cellsOf);
    }, showBars);
  }
  const saved = await withProgress((onEvent) => verb({ ...options, out, onEvent }));
  console.log(json ? jsonLine(saved) : printable(`Wrote ${counted(saved.rows, 'row')} to ${shortPath(saved.out)}`));
}

/** Prints rows as JSON Lines, or as a table of the cells that `cellsOf` gives. Stops if standard output is closed. */
export async function printRows<Row>(rows: AsyncIterable<Row>, cellsOf?: (row: Row) => Cells): Promise<void> {
  const table = cellsOf && streamingTable(cellsOf);
  try {
    for await (const row of rows) {
      if (!process.stdout.writable) return;
      if (table) table.add(row);
      else if (!process.stdout.write(`${jsonLine(row)}\n`))
        await new Promise((flushed) => process.stdout.write('', flushed));
    }
  } finally {
    table?.flush();
  }
}

function streamingTable<Row>(cellsOf: (row: Row) => Cells): {
  add(row: Row): void;
  flush(): void;
} {
  let names: string[] | undefined;
  let waiting: string[][] = [];
  let widths: number[] | undefined;
  const flush = (): void => {
    if (waiting.length === 0) return;
    widths ??= widthsOf(waiting);
    for (const cells of waiting) console.log(tableLine(cells, widths, () => false));
    waiting = [];
  };
  const add = (row: Row): void => {
    const cells = cellsOf(row);
    if (!names) {
      names = Object.keys(cells);
      waiting.push(names);
      setTimeout(flush, MEASURING_MS).unref();
    }
    waiting.push(names.map((name) => cells[name] ?? ''));
    if (widths || waiting.length > ROWS_TO_MEASURE) flush();
  };
  return { add, flush };
}
