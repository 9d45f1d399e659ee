import { absoluteLocation, statLocation } from '../../storage/locations.js';
import type { Selection } from '../dataset.js';
import { listFiles } from '../listing.js';
import { openDelimited } from './delimited.js';
import { openJsonLines } from './json-lines.js';
import type { Table } from './table.js';
import { openText } from './text-file.js';

const PARQUET = /\.(parquet|pq)[\\/]?$/i;
const JSON_LINES = /\.(jsonl|ndjson|json|manifest)$/i;
const DELIMITED = /\.(csv|tsv|tab|txt|xlsx?)$/i;

/** Undefined unless `data` is named like a table and is one. */
export async function openTable(data: string, { encoding }: Pick<Selection, 'encoding'>): Promise<Table | undefined> {
  if (PARQUET.test(data)) {
    const parts = (await listFiles(data, { seed: 0 })).files.filter(({ key }) => PARQUET.test(key));
    return parts.length > 0 ? (await import('./parquet.js')).openParquet(data, parts) : undefined;
  }
  const entry = JSON_LINES.test(data) || DELIMITED.test(data) ? await statLocation(data) : undefined;
  if (!entry) return undefined;
  const file = await openText({ ...entry, origin: absoluteLocation(data) }, encoding);
  return JSON_LINES.test(data) ? openJsonLines(data, file) : openDelimited(data, file);
}
