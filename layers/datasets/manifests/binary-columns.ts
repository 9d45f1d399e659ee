/** Labels as one 0/1 column for each class. A cross counts as 1. A blank counts as 0, and so does -1 (no or unsure). */

import { InputError } from '../../errors.js';
import { listed, quoted } from '../../wording.js';
import { splitNamed } from '../names.js';
import type { LabelOptions } from '../options.js';
import type { RawLabels } from '../raw-labels.js';
import { isIdName } from '../subjects.js';
import type { LabelReader } from '../tables/label-cells.js';
import { truthOf } from '../tables/split-column.js';
import { isRowNumber, previewOf, type Row, rowError, simplified, type Table, textOf } from '../tables/table.js';

const ROBOFLOW_NO_LABEL = 'Unlabeled';
const CROSS = /^[x✓✔☑✅√]\ufe0f?$/iu;
// If a larger share of the rows has no 1, the columns are not one-hot: those rows may be a class with no column.
const MAX_SHARE_ALL_ZERO = 0.2;

/** Reads those of `columns` that hold only 0 and 1, if they seem to be the labels. `split` names the split column. */
export function findBinaryColumns(
  table: Table,
  columns: readonly string[],
  split: string | undefined,
  { multiLabel }: LabelOptions,
): LabelReader | undefined {
  const binary = columns.filter((column) => isBinaryColumn(table, column));
  // Try all the columns first, since "valid" beside "invalid" is a class. Beside "cat" and "dog" it is the split.
  const unsplit = binary.filter((column) => column !== split && splitNamed(column) === undefined);
  const oneHot = [binary, unsplit].find((some) => isOneHot(table, some));
  if (oneHot) return binaryColumnsReader(table, oneHot);

  const rest = columns.filter((column) => !binary.includes(column) && column !== split && !isRowNumber(column));
  // Any other column may be the real label, except an id or, in a medical table with -1s, the age and sex.
  const hasMinusOnes = unsplit.some((column) => previewOf(table, column).some(isMinusOne));
  const cannotBeLabel = (column: string): boolean =>
    multiLabel === true || isIdName(column) || (hasMinusOnes && /^(age|sex|gender)$/i.test(column));
  if (unsplit.length < 2 || !rest.every(cannotBeLabel)) return undefined;
  const labels = binary.filter((column) => unsplit.includes(column) || isTrainAClass(table, column));
  const notClasses = new InputError(
    `Many rows of ${table.location} have a 1 in none of ${quoted(labels)}. If an image may have no label, give --multi-label. Otherwise add a column for their class, or train on one column with --label-column.`,
  );
  return { ...binaryColumnsReader(table, labels), notClasses };
}

export function binaryColumnsReader(table: Table, columns: readonly string[]): LabelReader {
  const read = (row: Row): RawLabels => {
    const ones = onesIn(table, row, columns).filter((column) => column !== ROBOFLOW_NO_LABEL);
    return { form: 'list', names: ones.map((column) => column.normalize()) };
  };
  const meaning = columns.some((column) => previewOf(table, column).some(isMinusOne)) ? ', where -1 counts as no' : '';
  return { columns, description: `the 0/1 columns ${listed(columns.map((name) => `"${name}"`))}${meaning}`, read };
}

export function isBinaryColumn(table: Table, column: string): boolean {
  const texts = previewOf(table, column);
  if (!texts.some((text) => CROSS.test(text))) return texts.every((text) => binaryValueOf(text) !== undefined);
  // A cross says yes only where a blank says no. Beside a tick, it says no.
  const all = table.preview.flatMap(({ cells }) => Object.values(cells).map((cell) => textOf(cell).toLowerCase()));
  const marks = new Set(all.filter((text) => CROSS.test(text)));
  return marks.size === 1 && all.includes('') && texts.every((text) => CROSS.test(text));
}

function isMinusOne(text: string): boolean {
  return /^-1([.,]0+)?$/.test(text);
}

function binaryValueOf(text: string): boolean | undefined {
  return text === '' || isMinusOne(text) ? false : CROSS.test(text) || truthOf(text);
}

// Pascal VOC and COCO have a class "train". A column that flags the training split would be 1 on most rows.
function isTrainAClass(table: Table, column: string): boolean {
  return (
    simplified(column) === 'train' && previewOf(table, column).filter(binaryValueOf).length < table.preview.length / 2
  );
}

function onesIn(table: Table, row: Row, columns: readonly string[]): string[] {
  return columns.filter((column) => {
    const text = textOf(row.cells[column]);
    const truth = binaryValueOf(text);
    if (truth === undefined) throw rowError(table, row, `"${column}" is "${text}". It must be 0 or 1.`);
    return truth;
  });
}

function isOneHot(table: Table, columns: readonly string[]): boolean {
  if (columns.length < 2 || columns.every((column) => splitNamed(column) !== undefined)) return false;
  const counts = table.preview.map((row) => onesIn(table, row, columns).length);
  const allZero = counts.filter((count) => count === 0).length;
  return counts.every((count) => count <= 1) && allZero <= MAX_SHARE_ALL_ZERO * counts.length;
}
