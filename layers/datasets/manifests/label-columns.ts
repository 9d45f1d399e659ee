import { quoted } from '../../wording.js';
import type { GroupOptions, LabelOptions, SplitOptions } from '../options.js';
import { nameOf } from '../paths.js';
import type { RawLabels } from '../raw-labels.js';
import { columnReader, type LabelReader } from '../tables/label-cells.js';
import { detectSplit, truthOf } from '../tables/split-column.js';
import {
  findColumn,
  isBoxColumn,
  isRowNumber,
  labelColumnOf,
  labelNameAmong,
  previewOf,
  type Row,
  simplified,
  type Table,
  textOf,
} from '../tables/table.js';
import { binaryColumnsReader, findBinaryColumns, isBinaryColumn } from './binary-columns.js';
import { groundTruthLabels, SOURCE_REF } from './ground-truth.js';

const ROBOFLOW_TABLE = '_classes.csv';

/** How a manifest gives its labels. Undefined when no column stands out. */
export function labelReader(
  table: Table,
  pathColumn: string,
  options: LabelOptions & SplitOptions & GroupOptions,
): LabelReader | undefined {
  const { labelColumn } = options;
  const isJob = (column: string): boolean =>
    labelColumn === undefined ? column.endsWith('-metadata') : column === `${labelColumn}-metadata`;
  if (table.columns.includes(SOURCE_REF) && table.columns.some(isJob)) {
    const read = (row: Row): RawLabels | undefined => groundTruthLabels(table, row, options);
    return { columns: [], description: 'its labelling job', read };
  }
  const others = (table.labelColumns ?? table.columns).filter(
    (column) =>
      table.columns.includes(column) && ![pathColumn, options.groupColumn, options.splitColumn].includes(column),
  );
  if (labelColumn === undefined && nameOf(table.location.replaceAll('\\', '/')) === ROBOFLOW_TABLE)
    return binaryColumnsReader(table, others);
  const named = labelColumnOf({ ...table, columns: labelColumn === undefined ? others : table.columns }, options);
  const numbered = labelColumn === undefined ? findNumberedColumns(others, named) : [];
  const readFrom = (first: string, rest: readonly string[]): LabelReader => {
    const reader = columnReader(table, options.multiLabel ? [first, ...rest] : first, options);
    const unread = rest.length > 0 && !options.multiLabel ? `, and not ${quoted(rest, 3)}` : '';
    return { ...reader, description: reader.description + unread };
  };
  const areFlags = numbered.length > 1 && numbered.every((column) => isBinaryColumn(table, column));
  const main = options.multiLabel ? (areFlags ? undefined : (named ?? numbered.at(0))) : named;
  if (main !== undefined)
    return withoutNegatives(
      table,
      readFrom(
        main,
        numbered.filter((column) => column !== main),
      ),
    );

  const split = detectSplit(table, options, [pathColumn])?.column;
  const binary = findBinaryColumns(table, others, split, options);
  if (binary) return binary;
  const left = others.filter((column) => column !== split && !isRowNumber(column) && !isBoxColumn(column));
  const [column, ...rest] = left.length === 1 ? left : guessAmong(table, left, options);
  return column === undefined ? undefined : { ...readFrom(column, rest), isGuess: table.labelColumns === undefined };
}

/** The columns whose names differ from the label column's only in a number, as in "label_2" and "secondary label". */
function findNumberedColumns(columns: readonly string[], named?: string): string[] {
  const toStem = (column: string): string => simplified(column).replace(/^(primary|second(ary)?|third)|\d+$/g, '');
  const first = named ?? columns.find((column) => labelNameAmong([toStem(column)]));
  return columns.filter((column) => first !== undefined && toStem(column) === toStem(first));
}

/** The columns that may be the label, best first: the only one that is no id, or unnamed ones as in Caffe's lists. */
function guessAmong(table: Table, columns: readonly string[], { multiLabel }: LabelOptions): readonly string[] {
  const others = columns.filter((column) => simplified(column) !== 'id');
  if (others.length <= 1) return others;
  if (!columns.every((column) => /^column \d+$/.test(column))) return [];
  const isBox =
    columns.length === 4 &&
    columns.every((column) => previewOf(table, column).every((text) => !Number.isNaN(Number(text))));
  const values = previewOf(table, columns[0]);
  return isBox || (!multiLabel && new Set(values).size === values.length) ? [] : columns;
}

/** In Open Images and others like it, a row with a confidence of 0 says that the image does not have that label. */
function withoutNegatives(table: Table, reader: LabelReader): LabelReader {
  const column = findColumn(table, ['confidence']);
  if (column === undefined || !previewOf(table, column).every((text) => truthOf(text) !== undefined)) return reader;
  const read = (row: Row): RawLabels | undefined =>
    truthOf(textOf(row.cells[column])) === false ? undefined : reader.read(row);
  return { ...reader, read };
}
