import { InputError } from '../../errors.js';
import { parentOf } from '../../storage/store.js';
import { EncodingError } from '../../storage/text.js';
import { baseNameOf, hasImageExtension, nameOf } from '../clutter.js';
import type { ListedFile, Selection } from '../dataset.js';
import { takesLabelsFromPaths } from '../dataset.js';
import { readEntries, requireNoBoxes } from '../manifests/entries.js';
import { ImageIndex } from '../manifests/image-index.js';
import { labelReader } from '../manifests/label-columns.js';
import { describeColumns } from '../manifests/manifest.js';
import { idColumnsOf, pathColumnOf } from '../manifests/path-column.js';
import { splitWithin, wordsOf } from '../names.js';
import { RECIPES } from '../other-formats.js';
import { isIdName } from '../subjects.js';
import { isNamedLikeTable, openTable } from '../tables/open-table.js';
import { requireRowsFit } from '../tables/row-limit.js';
import { noLabelColumn, previewOf, selectedRows, type Table, textOf } from '../tables/table.js';
import { type FolderContents, pathTo } from './layout.js';
import { type BrokenTable, type InnerTable, labelTablesBySchema, type RawTable } from './table-labels.js';

export const MAX_TABLES = 40;
export const NOT_LABELS =
  /submission|readme|licen[cs]e|requirements|prediction|result|(^|\/)ImageSets\/|(^|\/)(skipped\.csv|package(-lock)?\.json)$/i;
const LABELS_WORD = /^(labels?|classes|annotations?|metadata|truth|train|training|trainval)$/;

/** The tables in a folder that name its images. */
export interface FoundTables {
  readonly tables: readonly InnerTable[];
  readonly broken: readonly BrokenTable[];
  /** The keys of those that were not opened, since the folder has so many. */
  readonly unopened: ReadonlySet<string>;
}

export async function findTables(contents: FolderContents): Promise<FoundTables> {
  const all = takesLabelsFromPaths(contents.selection) ? [] : candidatesIn(contents);
  const isOpened = ({ key }: ListedFile, at: number): boolean =>
    at < MAX_TABLES || /(^|\/)(metadata\.\w+|_classes\.csv)$/.test(key);
  const candidates = all.filter(isOpened);
  const unopened = new Set(all.filter((file, at) => !isOpened(file, at)).map(({ key }) => key));
  const [tables, broken]: [RawTable[], BrokenTable[]] = [[], []];
  if (candidates.length === 0) return { tables, broken, unopened };
  const index = new ImageIndex(contents.root, contents.images, contents.selection);
  for (const file of candidates) {
    let namesImages = false;
    try {
      const table = (await openTable(file.origin, contents.selection)) as Table;
      const column = index.columnOf(table, columnsToTry(table, contents));
      namesImages = column !== undefined;
      if (column !== undefined) tables.push(await readInnerTable(contents, index, file.key, table, column));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (error instanceof EncodingError && (await mayListImages(file, index))) throw error;
      const isExpectedToOpen = isNamedAsLabels(file.key) && !/\.(json|txt|xml)$/i.test(file.key);
      if (namesImages || isExpectedToOpen) broken.push({ key: file.key, refusal: error });
    }
  }
  const labelled = labelTablesBySchema(tables, contents.selection);
  return { tables: labelled.tables, broken: [...broken, ...labelled.broken], unopened };
}

/** Tells a table in another encoding from notes in one. Any bytes are valid Latin-1, and keep their ASCII. */
async function mayListImages({ origin }: ListedFile, index: ImageIndex): Promise<boolean> {
  const table = await openTable(origin, { encoding: 'latin1' }).catch(() => undefined);
  if (!table) return false;
  const hasPaths = table.columns.some((column) => previewOf(table, column).filter(hasImageExtension).length > 1);
  return hasPaths || index.columnOf(table, table.columns) !== undefined;
}

function candidatesIn({ others, images }: FolderContents): ListedFile[] {
  const named = others.filter(({ key, size }) => size > 0 && isNamedLikeTable(key) && !NOT_LABELS.test(key));
  // A file with an image's name is about that image alone.
  const stems = new Set(named.length === 0 ? [] : images.map(({ key }) => baseNameOf(key)));
  const rank = ({ key }: ListedFile): number => key.split('/').length - (isNamedAsLabels(key) ? 100 : 0);
  return named.filter(({ key }) => !stems.has(baseNameOf(key))).sort((a, b) => rank(a) - rank(b));
}

function isNamedAsLabels(key: string): boolean {
  return wordsOf(baseNameOf(key)).some((word) => LABELS_WORD.test(word));
}

function columnsToTry(table: Table, { selection }: FolderContents): string[] {
  if (selection.pathColumn !== undefined) return table.columns.filter((column) => column === selection.pathColumn);
  return [pathColumnOf(table, selection) ?? [], idColumnsOf(table)].flat();
}

async function readInnerTable(
  contents: FolderContents,
  index: ImageIndex,
  key: string,
  table: Table,
  column: string,
): Promise<RawTable> {
  const { selection } = contents;
  // A table of one column, such as a list of the test images, has no labels and needs none.
  const isPathsOnly = table.columns.length === 1;
  const reader = isPathsOnly ? undefined : labelReader(table, column, selection);
  // CUB writes 1 for the training set, and CelebA writes 0.
  const isSplitInNumbers =
    /split|partition/i.test(nameOf(key)) &&
    !isNamedAsLabels(key) &&
    selection.labelColumn === undefined &&
    table.columns.length === 2 &&
    previewOf(table, reader?.columns[0] ?? column).every((text) => /^[012]$/.test(text));
  if (isSplitInNumbers)
    throw new InputError(
      `${table.location} gives a split in numbers, whose meaning Graft cannot know. To use it, ${RECIPES}.`,
    );
  if (!reader) requireNoBoxes(table);
  const listing = await readEntries(
    table,
    column,
    { ...selection, sample: undefined, ...(isPathsOnly && NO_COLUMN_OPTIONS) },
    reader,
  );
  const split = splitWithin(baseNameOf(key))?.split;
  const found = index.resolve(listing.entries, { location: pathTo(contents, key), folder: parentOf(key), split });
  const files = listing.entries.map(({ path, key: written, ...described }, at) => {
    const file = found[at] ?? {
      key: written,
      origin: `${parentOf(table.location.replaceAll('\\', '/'))}/${path}`,
      size: 0,
    };
    return { ...file, ...described, split: described.split ?? split };
  });
  const isGuess = reader?.isGuess && !isNamedAsLabels(key);
  return {
    key,
    split,
    files,
    table,
    labels: reader === undefined ? 'none' : isGuess ? 'guessed' : 'named',
    labelColumns: reader?.columns ?? [],
    notClasses: reader?.notClasses,
    columns: describeColumns(reader, listing),
    refusal: reader || isPathsOnly ? undefined : noLabelColumn(table, selection),
    otherColumns:
      reader || isPathsOnly || !/train|label|class/i.test(nameOf(key)) ? [] : await columnsOf(table, column, selection),
  };
}

/** Every row's value in each column that could be labels. */
async function columnsOf(table: Table, pathColumn: string, selection: Selection): Promise<InnerTable['otherColumns']> {
  const columns = table.columns
    .filter((name) => name !== pathColumn && !isIdName(name))
    .map((name) => ({ name, values: [] as string[] }));
  const unsampled = { ...selection, sample: undefined };
  await requireRowsFit(table, unsampled);
  for await (const { cells } of selectedRows(table, unsampled))
    for (const { name, values } of columns) values.push(textOf(cells[name]));
  return columns;
}

/** Switches off the options that name a column, for a table that has only paths. */
const NO_COLUMN_OPTIONS = { groupColumn: undefined, splitColumn: undefined, where: undefined } as const;
