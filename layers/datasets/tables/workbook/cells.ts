import { InputError } from '../../../errors.js';
import { textOf } from '../table.js';
import type { XmlVisitor } from '../xml.js';

/** The cells that are not empty, row after row. Cell `i` is in `rows[i]` and `columns[i]`, which count from 1. */
export interface SheetCells {
  readonly rows: number[];
  readonly columns: number[];
  readonly texts: string[];
}

/** What the rest of a workbook says about its sheets' cells. */
export interface CellContext {
  readonly location: string;
  readonly sharedTexts: readonly string[];
  readonly dateStyles: ReadonlySet<number>;
  readonly startsIn1904: boolean;
  countCell(): void;
}

interface StoredCell {
  readonly type: string;
  readonly style: number;
  value: string;
}

// The built-in number formats that show a date or a time: the general ones, and those of East Asia and Thailand.
const DATE_FORMAT_IDS = /^(1[4-9]|2[0-2]|2[7-9]|3[0-6]|4[5-7]|5[0-8]|7[1-9]|8[01])$/;
// In a number format: quoted text, an escaped or padding character, and a colour, condition or language.
const NOT_PLACEHOLDERS = /"[^"]*"|[\\_*].|\[[^\]]*\]|General/gi;
const DAYS_BEFORE_1970 = { from1900: 25569, from1904: 24107 } as const;
const DAY_MS = 86_400_000;
const ADDRESS = /^([A-Z]{1,3})([1-9]\d{0,6})$/;

/** Collects a sheet's cells. A row or a cell with no address follows the one before it. */
export function cellVisitor(sheet: SheetCells, context: CellContext): XmlVisitor {
  const mergedRanges: string[] = [];
  let row = 0;
  let column = 0;
  let cell: StoredCell | undefined;
  return {
    open(path, attribute): void {
      if (path.at(-1) === 'mergeCell') mergedRanges.push(attribute('ref') ?? '');
      if (path[1] !== 'sheetData') return;
      if (path.at(-1) === 'row') {
        row = Number(attribute('r') ?? row + 1);
        column = 0;
      } else if (path.at(-1) === 'c') {
        const address = attribute('r');
        column = address === undefined ? column + 1 : parseColumn(address, context);
        cell = { type: attribute('t') ?? 'n', style: Number(attribute('s') ?? 0), value: '' };
      }
    },
    text(path, text): void {
      if (cell && (path.at(-1) === 'v' || isShownText(path))) cell.value += text;
    },
    close(path): void {
      if (path.at(-1) === 'mergeCells') fillMergedCells(sheet, mergedRanges, context);
      if (!cell || path.at(-1) !== 'c') return;
      const text = cell.value === '' ? '' : formatCell(cell, context);
      cell = undefined;
      if (text === '') return;
      context.countCell();
      addCell(sheet, row, column, text);
    },
  };
}

function addCell({ rows, columns, texts }: SheetCells, row: number, column: number, text: string): void {
  rows.push(row);
  columns.push(column);
  texts.push(text);
}

/** Gives a merged cell's text to each of its rows. It stays in one column, or a title would look like a header. */
function fillMergedCells(sheet: SheetCells, ranges: readonly string[], context: CellContext): void {
  const textsByRow = new Map<number, Map<number, string>>();
  for (const [at, row] of sheet.rows.entries())
    textsByRow.set(row, (textsByRow.get(row) ?? new Map()).set(sheet.columns[at], sheet.texts[at]));
  for (const range of ranges) {
    const column = parseColumn(range.split(':')[0], context);
    const [top, bottom = top] = range.split(':').map((address) => Number(ADDRESS.exec(address)?.[2]));
    const text = textsByRow.get(top)?.get(column);
    for (let row = top + 1; text && row <= Math.min(bottom, sheet.rows.at(-1) ?? 0); row++) {
      context.countCell();
      textsByRow.get(row)?.set(column, text);
    }
  }
  for (const list of [sheet.rows, sheet.columns, sheet.texts]) list.length = 0;
  for (const [row, texts] of textsByRow) for (const [column, text] of texts) addCell(sheet, row, column, text);
}

/** Collects the texts that cells refer to by number. */
export function sharedTextVisitor(texts: string[], countText: () => void): XmlVisitor {
  let current = '';
  return {
    text(path, text): void {
      if (isShownText(path)) current += text;
    },
    close(path): void {
      if (path.at(-1) !== 'si') return;
      countText();
      texts.push(unescapeText(current));
      current = '';
    },
  };
}

/** Collects the numbers of the styles that show a date. Nothing else tells a date from a number. */
export function dateStyleVisitor(dateStyles: Set<number>): XmlVisitor {
  const isDateById = new Map<string, boolean>();
  let style = 0;
  return {
    open([, list, item, inner], attribute): void {
      if (item === undefined || inner !== undefined) return;
      const id = attribute('numFmtId') ?? '';
      if (list === 'numFmts')
        isDateById.set(id, /[ymdhs]/i.test((attribute('formatCode') ?? '').replace(NOT_PLACEHOLDERS, '')));
      if (list !== 'cellXfs') return;
      if (isDateById.get(id) ?? DATE_FORMAT_IDS.test(id)) dateStyles.add(style);
      style++;
    },
  };
}

// `rPh` holds the pronunciation of Japanese text, which is not part of the cell.
function isShownText(path: readonly string[]): boolean {
  return path.at(-1) === 't' && path.at(-2) !== 'rPh';
}

function parseColumn(address: string, { location }: CellContext): number {
  const letters = ADDRESS.exec(address)?.[1];
  if (letters === undefined)
    throw new InputError(`${location} is damaged: it has a cell at "${address.slice(0, 20)}". Save it again.`);
  let column = 0;
  for (const letter of letters) column = 26 * column + Number.parseInt(letter, 36) - 9;
  return column;
}

function formatCell({ type, style, value }: StoredCell, context: CellContext): string {
  if (type === 's') return context.sharedTexts[Number(value)] ?? missingText(context);
  if (type === 'b') return String(value === '1' || value === 'true');
  // A formula's error, such as #N/A, is no value.
  if (type === 'e') return '';
  if (type === 'd') return formatDate(new Date(/T[^Z+-]*$/.test(value) ? `${value}Z` : value)) ?? value;
  const number = Number(value);
  if (type !== 'n' || Number.isNaN(number)) return unescapeText(value);
  if (!context.dateStyles.has(style)) return String(number);
  const days = number - (context.startsIn1904 ? DAYS_BEFORE_1970.from1904 : DAYS_BEFORE_1970.from1900);
  return formatDate(new Date(Math.round(days * DAY_MS))) ?? String(number);
}

function missingText({ location }: CellContext): never {
  throw new InputError(`${location} is damaged: the text of a cell is missing. Save it again.`);
}

function formatDate(date: Date): string | undefined {
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString().replace('T00:00:00.000Z', '');
}

// Excel writes a character that XML cannot hold as its code: _x000D_.
function unescapeText(text: string): string {
  return textOf(
    text.replace(/_x([0-9A-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16))),
  );
}
