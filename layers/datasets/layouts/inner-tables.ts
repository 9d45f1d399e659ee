import { InputError } from '../../errors.js';
import { parentOf } from '../../storage/store.js';
import { EncodingError } from '../../storage/text.js';
import type { ListedFile } from '../dataset.js';
import { hasImageExtension } from '../file-names.js';
import {
  describeColumns,
  detectColumns,
  detectLabels,
  readEntries,
  requireNoBoxes,
  requireNoRowForEachBox,
} from '../manifests/entries.js';
import { ImageIndex } from '../manifests/image-index.js';
import { idColumnsOf, pathColumnOf } from '../manifests/path-column.js';
import { splitWithin, wordsOf } from '../names.js';
import type { ReadingOptions } from '../options.js';
import { takesLabelsFromPaths } from '../options.js';
import { baseNameOf, nameOf } from '../paths.js';
import { isNamedLikeTable, openTable } from '../tables/open-table.js';
import { SPLIT_VALUES_ADVICE } from '../tables/split-column.js';
import { findColumn, noLabelColumn, previewOf, type Table } from '../tables/table.js';
import { type FolderContents, findSidecars, pathTo } from './layout.js';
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
  const all = takesLabelsFromPaths(contents.options) ? [] : candidatesIn(contents);
  const isOpened = ({ key }: ListedFile, at: number): boolean =>
    at < MAX_TABLES || /(^|\/)(metadata\.\w+|_classes\.csv)$/.test(key);
  const candidates = all.filter(isOpened);
  const unopened = new Set(all.filter((file, at) => !isOpened(file, at)).map(({ key }) => key));
  const tables: RawTable[] = [];
  const broken: BrokenTable[] = [];
  if (candidates.length === 0) return { tables, broken, unopened };
  const index = new ImageIndex(contents.root, contents.images, contents.masks);
  for (const file of candidates) {
    let namesImages = false;
    try {
      const table = (await openTable(file.origin, contents.options)) as Table;
      const column = index.columnOf(table, columnsToTry(table, contents));
      namesImages = column !== undefined;
      const { encoding } = contents.options;
      if (encoding && !namesImages && !hasPaths(table) && (await mayListImages(file, index)))
        throw new EncodingError(
          `${file.origin} names no image when it is read as ${encoding}. Give the encoding that it was saved in, or leave --encoding out for UTF-8.`,
        );
      if (column !== undefined) tables.push(await readInnerTable(contents, index, file.key, table, column));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (error instanceof EncodingError && (await mayListImages(file, index))) throw error;
      const isExpectedToOpen = isNamedAsLabels(file.key) && !/\.(json|txt|xml)$/i.test(file.key);
      if (namesImages || isExpectedToOpen) broken.push({ key: file.key, refusal: error });
    }
  }
  const labelled = labelTablesBySchema(tables, contents.options);
  return { tables: labelled.tables, broken: [...broken, ...labelled.broken], unopened };
}

/** Tells a table in another encoding from notes in one. Any bytes are valid Latin-1, and keep their ASCII. */
async function mayListImages({ origin }: ListedFile, index: ImageIndex): Promise<boolean> {
  const table = await openTable(origin, { encoding: 'latin1' }).catch(() => undefined);
  return table !== undefined && (hasPaths(table) || index.columnOf(table, table.columns) !== undefined);
}

function hasPaths(table: Table): boolean {
  return table.columns.some((column) => previewOf(table, column).filter(hasImageExtension).length > 1);
}

function candidatesIn(contents: FolderContents): ListedFile[] {
  const named = contents.others.filter(({ key, size }) => size > 0 && isNamedLikeTable(key) && !NOT_LABELS.test(key));
  const sidecars = findSidecars(contents);
  const rank = ({ key }: ListedFile): number => key.split('/').length - (isNamedAsLabels(key) ? 100 : 0);
  return named.filter((file) => !sidecars.has(file)).sort((a, b) => rank(a) - rank(b));
}

function isNamedAsLabels(key: string): boolean {
  return wordsOf(baseNameOf(key)).some((word) => LABELS_WORD.test(word));
}

function columnsToTry(table: Table, { options }: FolderContents): string[] {
  if (options.pathColumn !== undefined) return table.columns.filter((column) => column === options.pathColumn);
  return [pathColumnOf(table, options) ?? [], idColumnsOf(table)].flat();
}

async function readInnerTable(
  contents: FolderContents,
  index: ImageIndex,
  key: string,
  table: Table,
  column: string,
): Promise<RawTable> {
  // CUB writes 1 for the training set, and CelebA writes 0.
  const [other] = table.columns.filter((name) => name !== column);
  const isSplitInNumbers =
    /split|partition/i.test(nameOf(key)) &&
    !isNamedAsLabels(key) &&
    contents.options.labelColumn === undefined &&
    table.columns.length === 2 &&
    previewOf(table, other).every((text) => /^[012]$/.test(text));
  if (isSplitInNumbers && !contents.options.splitValues)
    throw new InputError(`${table.location} gives a split in numbers. ${SPLIT_VALUES_ADVICE}`);
  // A table of one column, such as a list of the test images, has no labels and needs none.
  const isList = table.columns.length === 1 || isSplitInNumbers;
  const options = { ...contents.options, sample: undefined, ...(isList && NO_COLUMN_OPTIONS) };
  if (isSplitInNumbers) options.splitColumn = other;
  // The values may be meant for another table.
  else if (!options.splitColumn && !findColumn(table, ['split'])) options.splitValues = undefined;

  const reader = isList ? undefined : detectLabels(table, column, options);
  if (!reader) requireNoBoxes(table);
  const reading = detectColumns(table, key, column, options, reader);
  const entries = await readEntries(table, reading, options, reader);
  if (reader && options.labelColumn === undefined) requireNoRowForEachBox(table, entries);
  const split = splitWithin(baseNameOf(key))?.split;
  const found = index.resolve(entries, { location: pathTo(contents, key), folder: parentOf(key), split });
  const folder = parentOf(table.location.replaceAll('\\', '/'));
  const files = entries.map(({ path, key: written, ...described }, at) => {
    const file = found[at] ?? { key: written, origin: `${folder}/${path}`, size: 0 };
    return { ...file, ...described, split: described.split ?? split };
  });
  const isGuess = reader?.isGuess && !isNamedAsLabels(key);
  return {
    key,
    split,
    files,
    table,
    reading,
    labels: reader === undefined ? 'none' : isGuess ? 'guessed' : 'named',
    notClasses: reader?.notClasses,
    columns: describeColumns(reading, entries, reader),
    refusal: reader || isList ? undefined : noLabelColumn(table, options),
  };
}

/** Switches off the options that name a column, for a table that has only paths. */
const NO_COLUMN_OPTIONS: Partial<ReadingOptions> = { groupColumn: undefined, splitColumn: undefined, where: undefined };
