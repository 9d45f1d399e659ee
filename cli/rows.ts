import { jsonLine, tableLine, widthsOf } from './text.js';

// Column widths come from the first rows, so that the rest can be printed as they arrive.
const ROWS_TO_MEASURE = 20;
const MEASURING_MS = 300;

/** Prints rows as JSON Lines, or as a table of the cells that `cellsOf` gives. Stops when the reader does. */
export async function printRows<Row>(
  rows: AsyncIterable<Row>,
  cellsOf?: (row: Row) => Readonly<Record<string, string>>,
): Promise<void> {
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

function streamingTable<Row>(cellsOf: (row: Row) => Readonly<Record<string, string>>): {
  add(row: Row): void;
  flush(): void;
} {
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
    if (!widths && waiting.length === 0) {
      waiting.push(Object.keys(cells));
      setTimeout(flush, MEASURING_MS).unref();
    }
    waiting.push(Object.values(cells));
    if (widths || waiting.length > ROWS_TO_MEASURE) flush();
  };
  return { add, flush };
}
