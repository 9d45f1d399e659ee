import { groupBy } from '../../collections.js';
import { InputError } from '../../errors.js';
import { counted } from '../../wording.js';
import { hasImageExtension } from '../file-names.js';
import { firstRows, type Row, rowError, simplified, type Table } from './table.js';

/** A line of text or a row of a sheet that is not empty. */
export interface Line {
  readonly number: number;
  readonly cells: readonly string[];
  /** The cells with any leading and trailing spaces that were inside quotes. */
  readonly written?: readonly string[];
}

/** Finds the header below any title lines, and names the cells by it. `wideAdvice` is the fix for too many cells. */
export async function tableOfLines(
  location: string,
  lines: () => AsyncIterable<Line>,
  wideAdvice: string,
): Promise<Table> {
  const start = await firstRows(lines());
  if (start.length === 0) throw new InputError(`${location} is empty. Add a header and rows, or name other data.`);
  // Graft's own files have a column for each class, and a class may be called anything.
  const isOwn = start[0].cells[0] === 'origin';
  const header = isOwn ? start[0] : findHeader(start);
  const isData = !isOwn && isRowOfData(header, start.slice(start.indexOf(header) + 1));
  const columns = ((isOwn && header.written) || header.cells).map((name, at) =>
    isData || name === '' ? `column ${at + 1}` : name,
  );
  const repeated = [...groupBy(columns, isOwn ? String : simplified).values()].find((names) => names.length > 1);
  if (repeated) throw new InputError(`${location} has two columns named "${repeated[0]}". Rename one.`);

  async function* rows(): AsyncIterable<Row> {
    for await (const { number, cells, written = cells } of lines()) {
      if (number < header.number + (isData ? 0 : 1)) continue;
      const place = `line ${number}`;
      if (cells.slice(columns.length).some(Boolean)) {
        const counts = `it has ${counted(cells.length, 'cell')}, and the header has ${columns.length}`;
        throw rowError({ location }, { place }, `${counts}. ${wideAdvice}`);
      }
      yield { place, cells: Object.fromEntries(columns.map((column, at) => [column, written[at] ?? ''])) };
    }
  }
  const preview = await firstRows(rows());
  // A delimiter at the end of every line makes a column of nothing.
  const isReal = (column: string, at: number): boolean =>
    header.cells[at] !== '' || preview.some(({ cells }) => cells[column] !== '');
  return { location, columns: columns.filter(isReal), preview, findings: [], rows };
}

const USUAL_TITLE = /(^|[^a-z])(id|img|uri|url)s?$|path|file|name|image|photo|label|class|target/i;

/** Whether the first line looks like the rows below it, so that the table has no header. */
function isRowOfData({ cells }: Line, below: readonly Line[]): boolean {
  if (cells.some(hasImageExtension)) return true;
  const isNumber = (cell?: string): boolean => Boolean(cell) && !Number.isNaN(Number(cell));
  const isTitle = (cell: string, at: number): boolean =>
    (USUAL_TITLE.test(cell) && !/[\d/]/.test(cell)) ||
    below.every((line) => hasImageExtension(line.cells[at] ?? '')) ||
    (!isNumber(cell) && isNumber(below.at(0)?.cells[at]));
  // pandas numbers the columns that have no names.
  const isNumbering =
    cells.length > 2 && cells.slice(2).every((cell, at) => Number(cell) === Number(cells[at + 1]) + 1);
  if (isNumbering || cells.some(isTitle)) return false;
  return (
    cells.length === 1 ||
    cells.every(isNumber) ||
    cells.some((cell, at) => below.some((line) => line.cells[at] === cell))
  );
}

/** The header, or the first row of a table that has none. */
function findHeader(lines: readonly Line[]): Line {
  const width = usualWidth(lines.map(({ cells }) => cells));
  // A title fills one cell, or a few of many.
  const mostInTitle = Math.min(width - 1, Math.max(1, width / 2));
  const untitled = lines.filter(({ cells }) => cells.filter(Boolean).length > mostInTitle);
  const firstUsual = untitled.findIndex(({ cells }) => cells.length === width);
  if (firstUsual < 0) return lines[0];

  // A wider line above it is a title with commas in it, unless the rows leave out their last cells.
  const above = untitled[firstUsual - 1];
  const line = untitled[firstUsual];
  const holdsValues = line.cells.some((cell) => hasImageExtension(cell) || /^-?\d*[.,]\d+$/.test(cell));
  const isUnderWiderHeader = holdsValues && above !== undefined && above.cells.length > width;
  return isUnderWiderHeader ? above : line;
}

/** The commonest number of cells, and of two equally common the larger. */
export function usualWidth(rows: readonly (readonly string[])[]): number {
  const widths = [...groupBy(rows, (cells) => cells.length)].sort(
    ([a, some], [b, others]) => others.length - some.length || b - a,
  );
  return widths[0]?.[0] ?? 0;
}
