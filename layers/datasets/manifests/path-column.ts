import { InputError } from '../../errors.js';
import { quoted } from '../../wording.js';
import { hasImageExtension } from '../file-names.js';
import type { TableOptions } from '../options.js';
import {
  findColumn,
  isRowNumber,
  labelNameAmong,
  previewOf,
  requireColumn,
  simplified,
  type Table,
} from '../tables/table.js';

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
const LIKE_ID = /id$|^id|name|image|img|file|photo/;

/** The column that holds the images' paths. Undefined unless a flag, its name or its values clearly say so. */
export function pathColumnOf(table: Table, { pathColumn, images }: TableOptions): string | undefined {
  if (pathColumn !== undefined) return requireColumn(table, pathColumn, '--path-column');
  const likely = table.columns.filter((column) => previewOf(table, column).some(hasImageExtension));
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

/** The columns that could be images' names without their extensions: text, or whole numbers under such a name. */
export function idColumnsOf(table: Table): string[] {
  return table.columns.filter((column) => {
    const texts = previewOf(table, column);
    const isNumbers = texts.every((text) => !Number.isNaN(Number(text.replace(',', '.'))));
    const isVaried = new Set(texts).size > texts.length / 2;
    const isNamedOtherwise = isRowNumber(column) || labelNameAmong([column]) !== undefined;
    const mayBeId = table.columns.length === 1 || (LIKE_ID.test(simplified(column)) && !isNamedOtherwise);
    return isVaried && (isNumbers ? mayBeId : !texts[0].startsWith('['));
  });
}
