import { nameOf } from '../clutter.js';
import type { Selection } from '../dataset.js';
import type { Statement } from '../stated-labels.js';
import { columnReader, type LabelReader } from '../tables/label-cells.js';
import { splitReader } from '../tables/split-column.js';
import { isRowNumber, labelColumnOf, type Row, type Table } from '../tables/table.js';
import { groundTruthLabels, SOURCE_REF } from './ground-truth.js';
import { findMarks, marksReader } from './mark-columns.js';

const ROBOFLOW_TABLE = '_classes.csv';

/** How a manifest gives its labels. Undefined when no column stands out. */
export function labelReader(table: Table, pathColumn: string, selection: Selection): LabelReader | undefined {
  const { labelColumn } = selection;
  const isJob = (column: string): boolean =>
    labelColumn === undefined ? column.endsWith('-metadata') : column === `${labelColumn}-metadata`;
  if (table.columns.includes(SOURCE_REF) && table.columns.some(isJob)) {
    const read = (row: Row): Statement | undefined => groundTruthLabels(table, row, selection);
    return { columns: [], description: 'its labelling job', read };
  }
  const others = table.columns.filter(
    (column) => ![pathColumn, selection.groupColumn, selection.splitColumn].includes(column),
  );
  if (labelColumn === undefined && nameOf(table.location.replaceAll('\\', '/')) === ROBOFLOW_TABLE)
    return marksReader(table, others);
  const named = labelColumnOf({ ...table, columns: labelColumn === undefined ? others : table.columns }, selection);
  if (named !== undefined) return columnReader(table, named, selection);

  const split = splitReader(table, selection, [pathColumn])?.column;
  const marks = findMarks(table, others, split, selection);
  if (marks) return marks;
  const left = others.filter((column) => column !== split && !isRowNumber(column));
  return left.length === 1 ? { ...columnReader(table, left[0], selection), isGuess: true } : undefined;
}
