import { InputError } from '../errors.js';
import { counted, quoted } from '../wording.js';
import type { Finding, ItemMetadata } from './dataset.js';
import { findBinaryColumns } from './manifests/binary-columns.js';
import { wordsOf } from './names.js';
import type { ReadingOptions } from './options.js';
import { pixelsAdvice } from './pixel-tables.js';
import type { RawLabels, WithRawLabels } from './raw-labels.js';
import { detectGroups, isIdName, readGroups } from './subjects.js';
import { arrayOf } from './tables/arrays.js';
import { columnReader, type LabelReader } from './tables/label-cells.js';
import { type DecimalMark, decimalMarkOf, parseNumber } from './tables/numbers.js';
import { detectSplit, readSplit } from './tables/split-column.js';
import {
  findColumn,
  isRowNumber,
  labelColumnOf,
  type Row,
  requireColumn,
  rowError,
  selectedRows,
  simplified,
  type Table,
  textOf,
} from './tables/table.js';

export interface FeatureRow extends Omit<ItemMetadata, 'label' | 'labels'>, WithRawLabels {
  /** Absent where `graft featurize` could not read the image. */
  readonly values?: Float32Array;
  readonly error?: string;
}

export interface FeatureTable {
  readonly table: Table;
  /** The numeric columns, in order. Absent when one `features` column holds them all. */
  readonly columns?: readonly string[];
  readonly findings: readonly Finding[];
  /** Absent when no column gives labels. */
  readonly labels?: LabelReader;
  /** Whether a column names each row's image. */
  readonly hasPaths: boolean;
  rows(): AsyncIterable<FeatureRow>;
}

// Row numbers and ids would leak the label, and a column such as "verified" is about the labelling, not the item.
function isFeatureName(name: string): boolean {
  const last = wordsOf(name).at(-1) ?? '';
  // "patient" is an id, and "patients" is a count.
  const isId = last === 'id' || (isIdName(name) && !/s$|^number$|^\d+$/.test(last));
  const confirmsRow = /^(confidence|verified|confirmed|checked|reviewed)$/.test(last);
  return !isRowNumber(name) && !isId && !confirmsRow;
}

export function hasFeatures(table: Table): boolean {
  return (
    findColumn(table, ['features']) !== undefined ||
    table.columns.filter((name) => /^(f|x|feature)\d+$/.test(simplified(name))).length > 1
  );
}

/** Reads a table as features: its `features` column, the columns `wanted` by a model, or every numeric one. */
export function openFeatureTable(table: Table, options: ReadingOptions, wanted?: readonly string[]): FeatureTable {
  const labels = labelsReader(table, options);
  const origin = findColumn(table, ['origin', 'path']);
  const described = [...(labels?.columns ?? []), origin];
  const split = detectSplit(table, options, described);
  const subjects = detectGroups(table, options, described);
  const taken = [...described, split?.column, subjects.column];
  const vector = wanted ? undefined : findColumn(table, ['features']);
  const filtered = Object.keys(options.where ?? {}).map(simplified);
  const others = table.columns.filter((name) => !taken.includes(name) && !filtered.includes(simplified(name)));
  const columns =
    vector === undefined
      ? (wanted?.map((name) => requireColumn(table, name, 'the model')) ?? numericColumns(table, others))
      : undefined;
  const pixels = columns && !wanted ? pixelsAdvice(table, others) : undefined;
  const hasPixelsInOneCell =
    columns !== undefined && columns.length < others.length && pixelsAdvice(table, columns) === undefined;
  if (pixels && (!labels || hasPixelsInOneCell)) throw new InputError(pixels);
  const read = columns ? columnsReader(table, columns) : vectorReader(table, vector as string);

  async function* rows(): AsyncIterable<FeatureRow> {
    for await (const row of selectedRows(table, options)) {
      const values = read(row);
      yield {
        origin: (origin !== undefined && textOf(row.cells[origin])) || `${table.location}, ${row.place}`,
        rawLabels: labels?.read(row),
        split: split && readSplit(table, row, split),
        ...readGroups(row, subjects),
        ...(values ? { values } : { error: textOf(row.cells.error) || 'it has no features' }),
      };
    }
  }
  const unused = columns && !wanted ? others.filter((name) => !columns.includes(name)) : [];
  const message = `Column ${quoted(unused)} holds text, ids, row numbers or checks, so it is not used as a feature.`;
  return {
    table,
    columns,
    labels,
    hasPaths: origin !== undefined,
    rows,
    findings: [
      ...table.findings,
      ...(unused.length > 0 ? [{ kind: 'unused' as const, message, origins: [] }] : []),
      ...(pixels ? [{ kind: 'pixels' as const, message: pixels, origins: [] }] : []),
    ],
  };
}

function labelsReader(table: Table, options: ReadingOptions): LabelReader | undefined {
  const column = labelColumnOf(table, options);
  const vector = findColumn(table, ['features']);
  if (column === undefined) {
    // With a feature in each column, a 0/1 column may be a feature, so it cannot be taken for a label.
    if (vector === undefined) return undefined;
    const taken = [vector, findColumn(table, ['origin', 'path']), options.groupColumn, options.splitColumn];
    const others = table.columns.filter((name) => !taken.includes(name));
    return findBinaryColumns(table, others, detectSplit(table, options, [vector])?.column, options);
  }
  const reader = columnReader(table, column, options);
  // `graft featurize` writes "labels" only for multi-label data, even if no row has more than one.
  const isOwnSets = column === 'labels' && vector !== undefined && table.columns.includes('origin');
  const read = (row: Row): RawLabels | undefined => {
    const rawLabels = reader.read(row);
    return rawLabels?.form === 'list' ? { ...rawLabels, form: 'set' } : rawLabels;
  };
  return isOwnSets ? { ...reader, read } : reader;
}

function numericColumns(table: Table, names: readonly string[]): string[] {
  const isNumeric = (name: string): boolean =>
    table.preview.some(
      ({ cells }) => (parseNumber(textOf(cells[name]), '.') ?? parseNumber(textOf(cells[name]), ',')) !== undefined,
    );
  const columns = names.filter((name) => isFeatureName(name) && isNumeric(name));
  if (columns.length > 0) return columns;
  if (table.preview.length === 0) throw new InputError(`${table.location} has no rows. Add some, or name other data.`);
  throw new InputError(
    pixelsAdvice(table, names) ??
      `${table.location} has no column of image paths and none of numbers. If one of ${quoted(table.columns)} holds paths or ids, name it with --path-column, and the images' folder with --images.`,
  );
}

function vectorReader(table: Table, column: string): (row: Row) => Float32Array | undefined {
  let width: number | undefined;
  return (row: Row): Float32Array | undefined => {
    const cell = row.cells[column];
    if (cell === null || cell === undefined || cell === '') return undefined;
    const values = arrayOf(cell)?.values;
    if (!values?.length)
      throw rowError(
        table,
        row,
        `"${column}" is not a list of finite numbers, such as [0.5, 1]. Mend or remove the row.`,
      );
    width ??= values.length;
    if (values.length !== width)
      throw rowError(
        table,
        row,
        `it has ${counted(values.length, 'feature')}, and the rows above have ${width}. Mend or remove the row.`,
      );
    return values;
  };
}

function columnsReader(table: Table, columns: readonly string[]): (row: Row) => Float32Array {
  const mark = decimalMarkIn(table, columns);
  const valueIn = (row: Row, column: string): number => {
    const cell = row.cells[column];
    const value = typeof cell === 'number' ? cell : parseNumber(textOf(cell), mark);
    if (value !== undefined && Number.isFinite(Math.fround(value))) return value;
    const found = textOf(cell) === '' ? 'empty' : `"${textOf(cell)}"`;
    throw rowError(
      table,
      row,
      `"${column}" is ${found}. It must be a number such as 0${mark}5: mend it or remove the row.`,
    );
  };
  return (row: Row): Float32Array => {
    const values = new Float32Array(columns.length);
    for (let at = 0; at < columns.length; at++) values[at] = valueIn(row, columns[at]);
    return values;
  };
}

function decimalMarkIn(table: Table, columns: readonly string[]): DecimalMark {
  const textsOf = ({ cells }: Row): string[] =>
    columns.map((column) => cells[column]).filter((cell) => typeof cell === 'string');
  const mark = decimalMarkOf(table.preview.flatMap(textsOf));
  if (mark) return mark;
  const row = table.preview.find((each) => textsOf(each).some((text) => text.includes(','))) as Row;
  const text = textsOf(row).find((each) => each.includes(','));
  throw rowError(
    table,
    row,
    `the comma in "${text}" may mark decimals or thousands. Save the table with decimal points and no separators.`,
  );
}
