import { withZipEncoding } from '../../storage/archive-store.js';
import { absoluteLocation, statLocation } from '../../storage/locations.js';
import type { ListedFile } from '../dataset.js';
import { listFiles } from '../listing.js';
import type { TableOptions } from '../options.js';
import { openDelimited } from './delimited.js';
import { openJson } from './json-document.js';
import { openJsonLines } from './json-lines.js';
import { withOwnCells } from './own-table.js';
import type { Table } from './table.js';
import { TextFile } from './text-file.js';
import { withLabelStudioRows } from './tools/label-studio.js';
import { withVertexRows } from './tools/vertex.js';

const PARQUET = /\.(parquet|pq)[\\/]?$/i;
const JSON_LINES = /\.(jsonl|ndjson|manifest)$/i;
const DOCUMENT = /\.(json|xml)$/i;
const DELIMITED = /\.(csv|tsv|tab|txt|xls)$/i;
const SPREADSHEET = /\.xls[xm]$/i;

export function isNamedLikeParquet(name: string): boolean {
  return PARQUET.test(name);
}

export function isNamedLikeText(name: string): boolean {
  return [JSON_LINES, DOCUMENT, DELIMITED].some((pattern) => pattern.test(name));
}

export function isNamedLikeTable(name: string): boolean {
  return isNamedLikeText(name) || PARQUET.test(name) || SPREADSHEET.test(name);
}

/** The file, or the part files in the folder or glob, of data that is named like Parquet. */
export async function parquetFilesOf(data: string): Promise<ListedFile[]> {
  return PARQUET.test(data) ? (await listFiles(data, { seed: 0 })).files.filter(({ key }) => PARQUET.test(key)) : [];
}

/** Undefined unless `given` is named like a table and is one. */
export async function openTable(given: string, { encoding }: TableOptions): Promise<Table | undefined> {
  const data = withZipEncoding(given, encoding);
  if (PARQUET.test(data)) {
    const files = await parquetFilesOf(data);
    return files.length > 0 ? (await import('./parquet.js')).openParquet(data, files) : undefined;
  }
  const entry = isNamedLikeTable(data) ? await statLocation(data) : undefined;
  if (!entry) return undefined;
  if (SPREADSHEET.test(data)) return withOwnCells(await (await import('./spreadsheet.js')).openSpreadsheet(data));
  const file = new TextFile({ ...entry, origin: absoluteLocation(data) }, encoding);
  if (/\.xml$/i.test(data)) return (await import('./tools/cvat.js')).openCvat(data, file);
  const open = DOCUMENT.test(data) ? openJson : JSON_LINES.test(data) ? openJsonLines : openDelimited;
  const table = await open(data, file);
  // A table with `labelColumns` is a tool's export that has been read already.
  return table.labelColumns ? table : withOwnCells(await withVertexRows(await withLabelStudioRows(table)));
}
