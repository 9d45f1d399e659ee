import {
  type AsyncBuffer,
  type FileMetaData,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { InputError, messageOf, StorageError } from '../../errors.js';
import { readLocation } from '../../storage/locations.js';
import type { FoundFile, ImageFile } from '../dataset.js';
import { firstRows, type Row, type Table } from './table.js';

function readParquetMetadata(file: ImageFile): Promise<FileMetaData> {
  return asParquet(file, () => parquetMetadataAsync(bufferOf(file)));
}

/** Opens one file, or the part files that Spark writes in a folder, a row group at a time. */
export async function openParquet(location: string, parts: readonly FoundFile[]): Promise<Table> {
  async function* rows(): AsyncIterable<Row> {
    let number = 0;
    for (const part of parts) {
      const metadata = await readParquetMetadata(part);
      let rowStart = 0;
      for (const group of metadata.row_groups) {
        const rowEnd = rowStart + Number(group.num_rows);
        const options = { file: bufferOf(part), metadata, compressors, rowStart, rowEnd };
        for (const cells of await asParquet(part, () => parquetReadObjects(options))) {
          yield { place: `row ${++number}`, cells: { ...part.columns, ...cells } };
        }
        rowStart = rowEnd;
      }
    }
  }
  const first = await readParquetMetadata(parts[0]);
  const columns = [
    ...parquetSchema(first).children.map(({ element }) => element.name),
    ...Object.keys(parts[0].columns ?? {}),
  ];
  const metadata = Object.fromEntries((first.key_value_metadata ?? []).map(({ key, value }) => [key, value]));
  return { location, columns, preview: await firstRows(rows()), findings: [], metadata, rows };
}

function bufferOf({ origin, size, etag }: ImageFile): AsyncBuffer {
  const slice = async (start: number, end: number = size): Promise<ArrayBuffer> =>
    new Uint8Array(await readLocation(origin, { offset: start, length: end - start, etag })).buffer;
  return { byteLength: size, slice };
}

async function asParquet<T>({ origin }: ImageFile, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof InputError || error instanceof StorageError) throw error;
    throw new InputError(`${origin} is not Parquet, or is cut short (${messageOf(error)}). Write it again.`);
  }
}
