import { type FileMetaData, parquetSchema } from 'hyparquet';
import type { RangedFile } from '../../storage/archive.js';
import { rangedFile } from '../../storage/archive-store.js';
import { openParent } from '../../storage/locations.js';
import { readParquetMetadata, readParquetRows, rowGroupsOf } from '../../storage/parquet-file.js';
import type { FoundFile, ImageFile } from '../dataset.js';
import { firstRows, type Row, type Table } from './table.js';

/** Opens one file, or the part files that Spark writes in a folder, a row group at a time. */
export async function openParquet(location: string, parts: readonly FoundFile[]): Promise<Table> {
  async function* rows(): AsyncIterable<Row> {
    let number = 0;
    for (const part of parts) {
      const file = parquetFileOf(part);
      const metadata = await readParquetMetadata(file);
      for (const group of rowGroupsOf(metadata))
        for (const cells of await readParquetRows(file, { ...group, metadata }))
          yield { place: `row ${++number}`, cells: { ...part.columns, ...cells } };
    }
  }
  const first = await readParquetMetadata(parquetFileOf(parts[0]));
  const columns = [...columnNamesOf(first), ...Object.keys(parts[0].columns ?? {})];
  return { location, columns, preview: await firstRows(rows()), findings: [], metadata: keyValuesOf(first), rows };
}

export function parquetFileOf({ origin, size, etag }: ImageFile): RangedFile {
  const { store, key } = openParent(origin);
  return rangedFile(store, { key, size, etag });
}

export function columnNamesOf(metadata: FileMetaData): string[] {
  return parquetSchema(metadata).children.map(({ element }) => element.name);
}

export function keyValuesOf({ key_value_metadata = [] }: FileMetaData): Record<string, string | undefined> {
  return Object.fromEntries(key_value_metadata.map(({ key, value }) => [key, value]));
}
