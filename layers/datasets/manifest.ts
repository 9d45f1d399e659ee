import { InputError } from '../errors.js';
import { openParent } from '../storage/locations.js';
import { counted, quoted } from '../wording.js';
import { hasImageExtension } from './clutter.js';
import type { Dataset, Described, FoundFile, Selection } from './dataset.js';
import { groundTruthLabel, SOURCE_REF } from './ground-truth.js';
import { resolvePaths } from './path-index.js';
import {
  findColumn,
  labelColumnOf,
  labelIn,
  noLabelColumn,
  partIn,
  type Row,
  requireColumn,
  rowError,
  selectedRows,
  type Table,
  textOf,
} from './tables/table.js';

const PATH_NAMES: readonly string[] = [
  'sourceref',
  'path',
  'imagepath',
  'filepath',
  'origin',
  'filename',
  'file',
  'image',
  'img',
  'uri',
];
const ID_NAMES: readonly string[] = ['imageid', 'imagename', 'id', 'name'];

/** The column that holds the images' paths, if the table is a manifest. */
export function pathColumnOf(table: Table, { pathColumn, images }: Selection): string | undefined {
  if (pathColumn !== undefined) return requireColumn(table, pathColumn, '--path-column');
  const likely = table.columns.filter((column) =>
    table.preview.some(({ cells }) => typeof cells[column] === 'string' && hasImageExtension(textOf(cells[column]))),
  );
  if (likely.length === 1) return likely[0];
  const named = findColumn(
    likely.length > 1 ? { columns: likely } : table,
    images === undefined ? PATH_NAMES : [...PATH_NAMES, ...ID_NAMES],
  );
  if (named !== undefined || likely.length === 0) return named;
  throw new InputError(
    `Cannot tell which column of ${table.location} holds the images. Name one of ${quoted(likely)} with --path-column.`,
  );
}

/** The files that a manifest names, in its order. Labels are read only when wanted, so that any manifest can be predicted on. */
export async function readManifest(
  table: Table,
  pathColumn: string,
  selection: Selection,
  labels: 'required' | 'optional' | 'ignored',
): Promise<Dataset<FoundFile>> {
  const split = labels === 'ignored' ? undefined : findColumn(table, ['split']);
  const labelOf = labels === 'ignored' ? undefined : labelReader(table, [pathColumn, split], selection);
  if (!labelOf && labels === 'required') throw noLabelColumn(table);
  const pathOf = (row: Row): string => textOf(row.cells[pathColumn]);

  const listed: Described[] = [];
  for await (const row of selectedRows(table, selection, (each) => pathOf(each).replaceAll('\\', '/'))) {
    const origin = pathOf(row);
    if (origin === '')
      throw rowError(table, row, `"${pathColumn}" is empty. Give the image's path, or remove the row.`);
    if (/^https?:/i.test(origin))
      throw rowError(table, row, `${origin} is a web address. Download the images, and list their paths.`);
    listed.push({ origin, label: labelOf?.(row), part: partIn(table, row, split) });
  }
  const files = await resolvePaths(
    listed.map(({ origin }) => origin),
    openParent(table.location).store.location,
    selection,
  );
  if (files.every(({ size }) => size === 0)) {
    throw new InputError(
      `None of the ${counted(files.length, 'image')} in ${table.location} was found, such as ${files[0].origin}. Paths start from the manifest's folder, or from --images.`,
    );
  }
  return {
    files: files.map((file, at) => ({ ...listed[at], ...file })),
    skipped: [],
    findings: table.findings,
    otherFiles: 0,
  };
}

function labelReader(
  table: Table,
  taken: readonly (string | undefined)[],
  selection: Selection,
): ((row: Row) => string | undefined) | undefined {
  const { labelColumn } = selection;
  const isJob = (column: string): boolean =>
    labelColumn === undefined ? column.endsWith('-metadata') : column === `${labelColumn}-metadata`;
  if (table.columns.includes(SOURCE_REF) && table.columns.some(isJob))
    return (row: Row) => groundTruthLabel(table, row, labelColumn);
  const others = table.columns.filter((column) => !taken.includes(column));
  const column = labelColumnOf(table, selection) ?? (others.length === 1 ? others[0] : undefined);
  return column === undefined ? undefined : (row: Row) => labelIn(table, row, column);
}
