import { InputError } from '../../errors.js';
import type { ItemMetadata, Selection } from '../dataset.js';
import type { WithRawLabels } from '../raw-labels.js';
import { subjectReader } from '../subjects.js';
import type { LabelReader } from '../tables/label-cells.js';
import { requireRowsFit } from '../tables/row-limit.js';
import { splitReader } from '../tables/split-column.js';
import { isBoxColumn, type Row, rowError, selectedRows, type Table, textOf } from '../tables/table.js';

/** One row of a manifest, before its file is found. */
export interface ManifestEntry extends Omit<ItemMetadata, 'origin' | 'label' | 'labels'>, WithRawLabels {
  readonly path: string;
  /** The text that `--label-pattern`, `--group-pattern` and `--sample` are applied to. */
  readonly key: string;
}

export interface Entries {
  readonly entries: readonly ManifestEntry[];
  readonly splitColumn?: string;
}

/** The selected rows, each with its raw labels, split and subject. */
export async function readEntries(
  table: Table,
  pathColumn: string,
  selection: Selection,
  labels?: LabelReader,
): Promise<Entries> {
  const taken = [pathColumn, ...(labels?.columns ?? [])];
  const [split, subjects] = [splitReader(table, selection, taken), subjectReader(table, selection, taken)];
  const entries: ManifestEntry[] = [];
  for await (const { row, ...entry } of pathsIn(table, pathColumn, selection))
    entries.push({ ...entry, rawLabels: labels?.read(row), split: split?.splitOf(row), ...subjects.read(row) });

  const hasRowForEachBox = new Set(entries.map(({ path }) => path)).size < entries.length;
  if (labels && hasRowForEachBox && selection.labelColumn === undefined) requireNoBoxes(table);
  return { entries, splitColumn: entries.some(({ split }) => split) ? split?.column : undefined };
}

/** The selected rows with their paths alone, so that any manifest can be predicted on. */
export async function readPaths(table: Table, pathColumn: string, selection: Selection): Promise<Entries> {
  const entries: ManifestEntry[] = [];
  for await (const { path, key } of pathsIn(table, pathColumn, selection)) entries.push({ path, key });
  return { entries };
}

async function* pathsIn(
  table: Table,
  pathColumn: string,
  selection: Selection,
): AsyncIterable<ManifestEntry & { readonly row: Row }> {
  const keyOf = (row: Row): string => (row.name ?? textOf(row.cells[pathColumn])).replaceAll('\\', '/');
  await requireRowsFit(table, selection, keyOf);
  for await (const row of selectedRows(table, selection, keyOf)) {
    const path = textOf(row.cells[pathColumn]);
    if (path === '') throw rowError(table, row, `"${pathColumn}" is empty. Give the image's path, or remove the row.`);
    if (/^https?:/i.test(path))
      throw rowError(table, row, `${path} is a web address. Download the images, and list their paths.`);
    yield { row, path, key: keyOf(row) };
  }
}

/** Refuses a table that has a column of bounding boxes or masks. */
export function requireNoBoxes({ location, columns }: Table): void {
  const column = columns.find(isBoxColumn);
  if (column === undefined) return;
  throw new InputError(
    `${location} is a set for object detection or segmentation: "${column}" marks where objects are. Graft gives each whole image one class. Crop the objects into class folders, or name a column of whole images' labels with --label-column.`,
  );
}
