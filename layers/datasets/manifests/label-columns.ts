import { InputError } from '../../errors.js';
import { listed, quoted } from '../../wording.js';
import { nameOf } from '../clutter.js';
import type { Selection } from '../dataset.js';
import { partNamed } from '../names.js';
import { splitReader, truthOf } from '../tables/split-column.js';
import {
  isRowNumber,
  labelColumnOf,
  labelIn,
  previewOf,
  type Row,
  rowError,
  type Table,
  textOf,
} from '../tables/table.js';
import { groundTruthLabel, SOURCE_REF } from './ground-truth.js';

export interface LabelReader {
  readonly columns: readonly string[];
  /** Completes "labels from". */
  readonly description: string;
  /** Whether it was chosen only because no other column is left. */
  readonly isGuess?: boolean;
  labelOf(row: Row): string | undefined;
}

const ROBOFLOW_TABLE = '_classes.csv';
const ROBOFLOW_NO_LABEL = 'Unlabeled';
// With more rows that have no 1, those rows are a class that has no column.
const MAX_SHARE_UNMARKED = 0.2;

/** How a manifest gives its labels. Undefined when no column stands out. */
export function labelReader(table: Table, pathColumn: string, selection: Selection): LabelReader | undefined {
  const { labelColumn } = selection;
  const isJob = (column: string): boolean =>
    labelColumn === undefined ? column.endsWith('-metadata') : column === `${labelColumn}-metadata`;
  if (table.columns.includes(SOURCE_REF) && table.columns.some(isJob)) {
    const labelOf = (row: Row): string | undefined => groundTruthLabel(table, row, labelColumn);
    return { columns: [], description: 'its labelling job', labelOf };
  }
  const others = table.columns.filter(
    (column) => ![pathColumn, selection.groupColumn, selection.splitColumn].includes(column),
  );
  if (labelColumn === undefined && nameOf(table.location.replaceAll('\\', '/')) === ROBOFLOW_TABLE)
    return oneHotReader(table, others);
  const named = labelColumnOf({ ...table, columns: labelColumn === undefined ? others : table.columns }, selection);
  if (named !== undefined) return columnReader(table, named);

  const split = splitReader(table, selection, [pathColumn])?.column;
  const marks = others.filter((column) => isMarks(table, column));
  // "valid" beside "invalid" is a class, and beside "cat" and "dog" it is the split.
  const unsplit = marks.filter((column) => column !== split && partNamed(column) === undefined);
  const oneHot = [marks, unsplit].find((columns) => isOneHot(table, columns));
  if (oneHot) return oneHotReader(table, oneHot);
  const left = others.filter((column) => column !== split && !isRowNumber(column));
  if (left.length === 1) return { ...columnReader(table, left[0]), isGuess: true };
  return unsplit.length > 1 && unsplit.length === left.length ? multiHotReader(table, unsplit) : undefined;
}

function columnReader(table: Table, column: string): LabelReader {
  return { columns: [column], description: `"${column}"`, labelOf: (row: Row) => labelIn(table, row, column) };
}

function isMarks(table: Table, column: string): boolean {
  return previewOf(table, column).every((text) => truthOf(text) !== undefined);
}

function markedIn(table: Table, row: Row, columns: readonly string[]): string[] {
  return columns.filter((column) => {
    const text = textOf(row.cells[column]);
    const truth = text === '' ? false : truthOf(text);
    if (truth === undefined) throw rowError(table, row, `"${column}" is "${text}". It must be 0 or 1.`);
    return truth;
  });
}

function isOneHot(table: Table, columns: readonly string[]): boolean {
  if (columns.length < 2 || columns.every((column) => partNamed(column) !== undefined)) return false;
  const counts = table.preview.map((row) => markedIn(table, row, columns).length);
  const unmarked = counts.filter((count) => count === 0).length;
  return counts.every((count) => count <= 1) && unmarked <= MAX_SHARE_UNMARKED * counts.length;
}

function oneHotReader(table: Table, columns: readonly string[]): LabelReader {
  const labelOf = (row: Row): string | undefined => {
    const marked = markedIn(table, row, columns).filter((column) => column !== ROBOFLOW_NO_LABEL);
    if (marked.length <= 1) return marked[0]?.normalize();
    throw rowError(
      table,
      row,
      `the image has the labels ${quoted(marked)}. Graft gives each image one class: keep one, or train on one column with --label-column.`,
    );
  };
  return { columns, description: `the 0/1 columns ${listed(columns.map((name) => `"${name}"`))}`, labelOf };
}

/** For 0/1 columns that are not one class to a row. It says what is wrong with them. */
function multiHotReader(table: Table, columns: readonly string[]): LabelReader {
  const reader = oneHotReader(table, columns);
  const labelOf = (): never => {
    for (const row of table.preview) reader.labelOf(row);
    throw new InputError(
      `Many rows of ${table.location} have a 1 in none of ${quoted(columns)}. Add a column for their class, or train on one column with --label-column.`,
    );
  };
  return { ...reader, labelOf };
}
