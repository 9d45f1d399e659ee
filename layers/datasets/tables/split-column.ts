import type { Part, Selection } from '../dataset.js';
import { partNamed, wordsOf } from '../names.js';
import { findColumn, previewOf, type Row, requireColumn, rowError, type Table, textOf } from './table.js';

export interface SplitReader {
  readonly column: string;
  partOf(row: Row): Part | undefined;
}

/** A cell that says yes or no. Undefined for any other. */
export function truthOf(text: string): boolean | undefined {
  if (/^(1([.,]0+)?|true|t|yes|y)$/i.test(text)) return true;
  return /^(0([.,]0+)?|false|f|no|n)$/i.test(text) ? false : undefined;
}

/** Reads the column that gives each row's part: one that holds the parts' names, or a flag such as `is_valid`. */
export function splitReader(
  table: Table,
  { splitColumn }: Selection,
  taken: readonly (string | undefined)[],
): SplitReader | undefined {
  const free = table.columns.filter((column) => !taken.includes(column));
  const allAre = (column: string, fits: (text: string) => unknown): boolean => {
    const texts = previewOf(table, column);
    return texts.length > 0 && texts.every((text) => fits(text) !== undefined);
  };
  const isFlag = (column: string): boolean => flaggedPart(column) !== undefined && allAre(column, truthOf);
  const flags = free.filter(isFlag);
  const column =
    splitColumn === undefined
      ? (findColumn({ columns: free }, ['split']) ?? free.find((each) => allAre(each, partNamed)) ?? flags.at(0))
      : requireColumn(table, splitColumn, '--split-column');
  if (column === undefined) return undefined;
  if (!allAre(column, truthOf) || (splitColumn === undefined && !isFlag(column)))
    return { column, partOf: (row: Row) => partIn(table, row, column) };
  const used = splitColumn === undefined ? flags : [column];
  return { column, partOf: (row: Row) => partFlagged(table, row, used) };
}

function flaggedPart(column: string): Part | undefined {
  const words = wordsOf(column).filter((word) => !/^(is|in|for|use)$/.test(word));
  return partNamed(words.join(' ').replace(/^is/, ''));
}

function partIn(table: Table, row: Row, column: string): Part | undefined {
  const text = textOf(row.cells[column]);
  const part = partNamed(text);
  if (!part && text !== '') throw rowError(table, row, `"${column}" is "${text}". It must be train, test or val.`);
  return part;
}

function partFlagged(table: Table, row: Row, flags: readonly string[]): Part {
  const isSet = (column: string): boolean => {
    const text = textOf(row.cells[column]);
    const truth = text === '' ? false : truthOf(text);
    if (truth === undefined) throw rowError(table, row, `"${column}" is "${text}". It must be true or false.`);
    return truth;
  };
  const set = flags.find(isSet);
  if (set !== undefined) return flaggedPart(set) ?? 'test';
  return flags.some((column) => flaggedPart(column) === 'train') ? 'test' : 'train';
}
