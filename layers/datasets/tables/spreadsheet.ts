import { DisjointSets } from '../../disjoint-sets.js';
import { LIMITS } from '../../limits.js';
import { quoted } from '../../wording.js';
import { hasImageExtension } from '../clutter.js';
import { type Line, tableOfLines } from './lines.js';
import type { Table } from './table.js';
import type { SheetCells } from './workbook/cells.js';
import { readWorkbook, tooManyCells } from './workbook/workbook.js';

const NO_CELLS: SheetCells = { rows: [], columns: [], texts: [] };

/** Opens an Excel workbook's first sheet that names images, or else its first with anything in it. */
export async function openSpreadsheet(location: string): Promise<Table> {
  const sheets = (await readWorkbook(location)).filter(({ texts }) => texts.length > 0);
  const sheet = sheets.find(({ texts }) => texts.some(hasImageExtension)) ?? sheets.at(0);
  const table = await tableOfSheet(location, sheet ?? NO_CELLS);
  const unread = sheets.filter((each) => each !== sheet).map(({ name }) => name);
  const message = `Only the sheet "${sheet?.name}" of ${location} was read, and not ${quoted(unread)}.`;
  return { ...table, findings: unread.length === 0 ? [] : [{ kind: 'unused', message, origins: [] }] };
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
