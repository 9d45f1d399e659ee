import { sum } from '../../collections.js';
import { DisjointSets } from '../../disjoint-sets.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { quoted } from '../../wording.js';
import { hasImageExtension } from '../file-names.js';
import { splitWithin } from '../names.js';
import { type Line, tableOfLines } from './lines.js';
import { findColumn, type Row, simplified, type Table, tableOfRows } from './table.js';
import type { SheetCells } from './workbook/cells.js';
import { readWorkbook, type Sheet, tooManyCells } from './workbook/workbook.js';

const NO_CELLS: SheetCells = { rows: [], columns: [], texts: [] };

/** Opens a workbook's sheets that are named for splits, or else the one that names images, or else its first. */
export async function openSpreadsheet(location: string): Promise<Table> {
  const sheets = (await readWorkbook(location)).filter(({ texts }) => texts.length > 0);
  const withImages = sheets.filter(({ texts }) => texts.some(hasImageExtension));
  const candidates = withImages.length > 0 ? withImages : sheets;
  const splits = candidates.filter(({ name }) => splitWithin(name));
  // A sheet of notes may mention one image.
  const lists = withImages.filter(({ texts }) => texts.filter(hasImageExtension).length > 1);
  const used = splits.length > 1 ? splits : [...lists, ...candidates].slice(0, 1);
  const table = await (used.length > 1 ? joinSplits(location, used) : tableOfSheet(location, used[0] ?? NO_CELLS));
  if (splits.length < 2 && lists.length > 1) {
    const problem = `${location} lists images on the sheets ${quoted(lists.map(({ name }) => name))}. Put the rows on one sheet, or name the sheets for their splits, such as "train" and "test".`;
    // In a folder, a file that cannot even be opened is taken for no table of labels, and passed over.
    const refuse = (): never => {
      throw new InputError(problem);
    };
    return { ...table, rows: refuse };
  }
  const unread = sheets.filter((sheet) => !used.includes(sheet)).map(({ name }) => name);
  const message = `Only ${quoted(used.map(({ name }) => name))} was read from ${location}, and not ${quoted(unread)}.`;
  return { ...table, findings: unread.length === 0 ? [] : [{ kind: 'unused', message, origins: [] }] };
}

/** The rows of all the sheets. Each has its sheet's split, unless it gives its own. */
async function joinSplits(location: string, sheets: readonly Sheet[]): Promise<Table> {
  const tables = await Promise.all(sheets.map((sheet) => tableOfSheet(location, sheet)));
  const all = { columns: [...tables.flatMap(({ columns }) => columns), 'split'] };
  const shared = new Map(all.columns.map((name) => [name, findColumn(all, [simplified(name)]) as string]));
  const columns = [...new Set(shared.values())];
  // A test sheet may lack the labels, but a column that has two names would be read as two, each half empty.
  if (tables.every((table) => table.columns.length < columns.length - 1))
    throw new InputError(`The sheets of ${location} have different columns. Give them the same header.`);
  async function* rows(): AsyncIterable<Row> {
    for (const [at, { name }] of sheets.entries()) {
      const split = splitWithin(name)?.split;
      for await (const { place, cells } of tables[at].rows()) {
        const named = Object.entries({ split, ...cells }).map(([column, cell]) => [shared.get(column), cell]);
        yield { place: `sheet "${name}", ${place}`, cells: Object.fromEntries(named) };
      }
    }
  }
  const rowCount = sum(sheets.map((sheet) => new Set(sheet.rows).size - 1));
  return tableOfRows(location, rows, { columns, hasMoreRowsThan: async (limit: number) => rowCount > limit });
}

async function tableOfSheet(location: string, sheet: SheetCells): Promise<Table> {
  const { rows, columns, texts } = sheet;
  const places = new Map(findTableColumns(sheet).map((column, place) => [column, place]));
  let rowCount = 0;
  for (let at = 0; at < rows.length; at++) if (rows[at] !== rows[at - 1] && places.has(columns[at])) rowCount++;
  if (rowCount * places.size > LIMITS.workbookCells) throw tooManyCells(location);

  async function* lines(): AsyncIterable<Line> {
    let cells: string[] | undefined;
    for (let at = 0; at < rows.length; at++) {
      const place = places.get(columns[at]);
      if (place === undefined) continue;
      cells ??= Array<string>(places.size).fill('');
      cells[place] = texts[at];
      if (rows[at + 1] === rows[at]) continue;
      yield { number: rows[at], cells };
      cells = undefined;
    }
  }
  const table = await tableOfLines(location, lines, 'Give every column a name.');
  return { ...table, hasMoreRowsThan: async (limit: number) => rowCount > limit };
}

/**
 * The columns of the table, in order. Cells that share a row or a column are connected, and the table is the set of
 * connected cells that names the most images, or else the largest. So a stray cell elsewhere is no part of it.
 */
function findTableColumns({ rows, columns, texts }: SheetCells): number[] {
  const used = [...new Set(columns)].sort((a, b) => a - b);
  const connected = new DisjointSets((used.at(-1) ?? 0) + 1);
  for (let at = 1; at < rows.length; at++) if (rows[at] === rows[at - 1]) connected.join(columns[at], columns[at - 1]);
  const sizes = new Map<number, number>();
  const imageColumns = columns.filter((_, at) => hasImageExtension(texts[at]));
  // One name of an image may be the stray cell itself.
  for (const column of imageColumns.length > 1 ? imageColumns : columns) {
    const root = connected.rootOf(column);
    sizes.set(root, (sizes.get(root) ?? 0) + 1);
  }
  const largest = [...sizes].sort(([, a], [, b]) => b - a).at(0)?.[0];
  return used.filter((column) => connected.rootOf(column) === largest);
}
