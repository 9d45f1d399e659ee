import { splitNamed, wordsOf } from '../names.js';
import type { SplitOptions } from '../options.js';
import type { SplitColumn, SplitName } from '../reading.js';
import { withoutDecimals } from '../spellings.js';
import { findColumn, previewOf, type Row, requireColumn, rowError, type Table, textOf } from './table.js';

export const SPLIT_VALUES_ADVICE = 'Say what each value means, as in --split-values 0=train,1=val,2=test.';

/** A cell that says yes or no. Undefined for any other. */
export function truthOf(text: string): boolean | undefined {
  if (/^(1([.,]0+)?|true|t|yes|y)$/i.test(text)) return true;
  return /^(0([.,]0+)?|false|f|no|n)$/i.test(text) ? false : undefined;
}

/** The column that gives each row's split: one of names such as "train", or a boolean one such as `is_valid`. */
export function detectSplit(
  table: Table,
  { splitColumn, splitValues }: SplitOptions,
  taken: readonly (string | undefined)[],
): SplitColumn | undefined {
  const free = table.columns.filter((column) => !taken.includes(column));
  const allAre = (column: string, fits: (text: string) => unknown): boolean => {
    const texts = previewOf(table, column);
    return texts.length > 0 && texts.every((text) => fits(text) !== undefined);
  };
  const flags = free.filter((column) => splitFlaggedBy(column) !== undefined && allAre(column, truthOf));
  const column =
    splitColumn === undefined && splitValues === undefined
      ? (findColumn({ columns: free }, ['split']) ?? free.find((each) => allAre(each, splitNamed)) ?? flags.at(0))
      : requireColumn(table, splitColumn ?? 'split', splitColumn ? '--split-column' : '--split-values');
  if (column === undefined) return undefined;
  if (splitValues) {
    const values = Object.entries(splitValues).map(([text, name]) => [withoutDecimals(text), splitNamed(name)]);
    return { column, values: Object.fromEntries(values) };
  }
  if (!allAre(column, truthOf) || (splitColumn === undefined && !flags.includes(column))) return { column };
  const used = splitColumn === undefined ? flags : [column];
  return { column, flags: used.map((each) => [each, splitFlaggedBy(each) ?? 'test']) };
}

export function readSplit(table: Table, row: Row, { column, values = {}, flags }: SplitColumn): SplitName | undefined {
  const refuse = (name: string, allowed: string): never => {
    throw rowError(table, row, `"${name}" is "${textOf(row.cells[name])}", and not ${allowed}. ${SPLIT_VALUES_ADVICE}`);
  };
  if (flags) {
    const set = flags.find(([name]) => truthOf(textOf(row.cells[name]) || '0') ?? refuse(name, 'true or false'));
    return set?.[1] ?? (flags.some(([, split]) => split === 'train') ? 'test' : 'train');
  }
  const text = withoutDecimals(textOf(row.cells[column]));
  if (Object.hasOwn(values, text)) return values[text];
  return text === '' ? undefined : (splitNamed(text) ?? refuse(column, 'train, val or test'));
}

function splitFlaggedBy(column: string): SplitName | undefined {
  const words = wordsOf(column).filter((word) => !/^(is|in|for|use)$/.test(word));
  return splitNamed(words.join(' ').replace(/^is/, ''));
}
