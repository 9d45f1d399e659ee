import type { InputError } from '../../errors.js';
import { parseJson } from '../../json.js';
import { quoted } from '../../wording.js';
import type { LabelOptions } from '../options.js';
import type { RawLabels } from '../raw-labels.js';
import { type Row, rowError, type Table, textOf } from './table.js';

export interface LabelReader {
  readonly columns: readonly string[];
  /** Completes "labels from". */
  readonly description: string;
  /** Whether the column was chosen only because no other is left. */
  readonly isGuess?: boolean;
  /** The error to throw unless the data turn out to be multi-label. */
  readonly notClasses?: InputError;
  read(row: Row): RawLabels | undefined;
}

/** A cell whose labels are unknown. An empty one may mean that the image has none. */
export const NO_ANSWER: object = { toString: () => '' };

// As pandas writes a list, ['a', 'b'], and an array, ['a' 'b'].
const PYTHON_LIST = /^\[\s*(('[^']*'|"[^"]*"),?\s*)+\]$/;
const PYTHON_TEXT = /'[^']*'|"[^"]*"/g;

/** Reads an image's labels from one column or from several, such as "label" and "label_2". */
export function columnReader(table: Table, named: string | readonly string[], options: LabelOptions): LabelReader {
  const columns = [named].flat();
  const read = (row: Row): RawLabels | undefined => {
    if (row.cells[columns[0]] === NO_ANSWER) return undefined;
    const cells = columns.map((column) => rawLabelsIn(table, row, column, options));
    return { form: cells[0].form, names: cells.flatMap(({ names }) => names) };
  };
  return { columns, description: quoted(columns), read };
}

/** Reads a row's label cell: a text, a list, or a list written as text. */
function rawLabelsIn(table: Table, row: Row, column: string, { multiLabel }: LabelOptions): RawLabels {
  const cell = row.cells[column];
  const written = typeof cell === 'string' && multiLabel !== false ? listIn(cell.trim()) : undefined;
  const list = Array.isArray(cell) ? (cell as readonly unknown[]) : written;
  const items = list ?? [cell];
  if (!items.every(isName))
    throw rowError(
      table,
      row,
      `"${column}" is neither a label nor a list of labels. Name another with --label-column.`,
    );
  const names = items.map((item) => textOf(item).normalize()).filter((name) => name !== '');
  if (isScores(items, names)) {
    throw rowError(
      table,
      row,
      `"${column}" holds a number for each class. List the image's labels instead, or give each label a 0/1 column.`,
    );
  }
  return list ? { form: 'list', names: [...new Set(names)] } : { form: 'text', names };
}

function listIn(text: string): readonly unknown[] | undefined {
  if (!text.startsWith('[')) return undefined;
  const parsed = parseJson(text);
  if (Array.isArray(parsed)) return parsed;
  return PYTHON_LIST.test(text) ? text.match(PYTHON_TEXT)?.map((item) => item.slice(1, -1)) : undefined;
}

function isName(item: unknown): boolean {
  return typeof item !== 'object' || item === null || item instanceof Uint8Array;
}

/** As in [0, 1, 0] and [0.2, 0.8], which would otherwise be read as the labels "0" and "1". */
function isScores(items: readonly unknown[], names: readonly string[]): boolean {
  if (items.length < 2 || items.some((item) => typeof item === 'string' || item instanceof Uint8Array)) return false;
  return new Set(names).size < names.length || names.some((name) => !/^\d+$/.test(name));
}
