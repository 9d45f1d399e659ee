import { InputError } from '../../errors.js';
import type { ItemMetadata } from '../dataset.js';
import type { GroupOptions, ReadingOptions, Selection, SplitOptions } from '../options.js';
import type { WithRawLabels } from '../raw-labels.js';
import type { TableReading } from '../reading.js';
import { detectGroups, readGroups } from '../subjects.js';
import type { LabelReader } from '../tables/label-cells.js';
import { isOwnTable, ownLabelReader } from '../tables/own-table.js';
import { requireRowsFit } from '../tables/row-limit.js';
import { detectSplit, readSplit } from '../tables/split-column.js';
import { isBoxColumn, type Row, rowError, selectedRows, type Table, textOf } from '../tables/table.js';
import { labelReader } from './label-columns.js';

/** One row of a manifest, before its file is found. */
export interface ManifestEntry extends Omit<ItemMetadata, 'origin' | 'label' | 'labels'>, WithRawLabels {
  /** With any spaces that were inside its quotes. */
  readonly path: string;
  /** The text that `--label-pattern`, `--group-pattern` and `--sample` are applied to. */
  readonly key: string;
}

export function detectLabels(table: Table, pathColumn: string, options: ReadingOptions): LabelReader | undefined {
  const own = options.labelColumn === undefined ? ownLabelReader(table, options.multiLabel) : undefined;
  return own ?? labelReader(table, pathColumn, options);
}

export function detectColumns(
  table: Table,
  file: string,
  pathColumn: string,
  options: SplitOptions & GroupOptions,
  labels?: LabelReader,
): TableReading {
  const taken = [pathColumn, ...(labels?.columns ?? [])];
  const split = detectSplit(table, options, taken);
  const groups = detectGroups(table, options, taken);
  return { file, pathColumn, labelColumns: labels?.columns, split, groups, isOwn: isOwnTable(table) };
}

/** The selected rows, each with what `reading` takes from it. */
export async function readEntries(
  table: Table,
  { pathColumn, split, groups }: TableReading,
  selection: Selection,
  labels?: LabelReader,
): Promise<ManifestEntry[]> {
  const keyOf = (row: Row): string => (row.name ?? textOf(row.cells[pathColumn])).replaceAll('\\', '/');
  await requireRowsFit(table, selection, keyOf);
  const entries: ManifestEntry[] = [];
  for await (const row of selectedRows(table, selection, keyOf)) {
    const cell = row.cells[pathColumn];
    const path = textOf(cell);
    if (path === '') throw rowError(table, row, `"${pathColumn}" is empty. Give the image's path, or remove the row.`);
    if (/^https?:/i.test(path))
      throw rowError(table, row, `${path} is a web address. Download the images, and list their paths.`);
    entries.push({
      path: typeof cell === 'string' && cell.trim() === path ? cell : path,
      key: keyOf(row),
      ...(labels && { rawLabels: labels.read(row) }),
      ...(split && { split: readSplit(table, row, split) }),
      ...(groups && readGroups(row, groups)),
    });
  }
  return entries;
}

/** As in ', with labels from "breed" and the split from "is_valid"'. */
export function describeColumns(
  reading: TableReading,
  entries: readonly ManifestEntry[],
  labels?: LabelReader,
): string {
  const hasSplit = entries.some(({ split }) => split);
  const uses = [labels && `labels from ${labels.description}`, hasSplit && `the split from "${reading.split?.column}"`];
  return uses.some(Boolean) ? `, with ${uses.filter(Boolean).join(' and ')}` : '';
}

export function requireNoRowForEachBox(table: Table, entries: readonly ManifestEntry[]): void {
  if (new Set(entries.map(({ path }) => path)).size < entries.length) requireNoBoxes(table);
}

/** Refuses a table that has a column of bounding boxes or masks. */
export function requireNoBoxes({ location, columns }: Table): void {
  const column = columns.find(isBoxColumn);
  if (column === undefined) return;
  throw new InputError(
    `${location} is a set for object detection or segmentation: "${column}" marks where objects are. Graft gives each whole image one class. Crop the objects into class folders, or name a column of whole images' labels with --label-column.`,
  );
}
