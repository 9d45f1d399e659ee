import {
  type AsyncBuffer,
  type FileMetaData,
  type ParquetReadOptions,
  parquetMetadataAsync,
  parquetReadObjects,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { InputError, messageOf, StorageError } from '../errors.js';
import type { RangedFile } from './archive.js';

export interface RowGroup {
  readonly rowStart: number;
  readonly rowEnd: number;
}

export function readParquetMetadata(file: RangedFile): Promise<FileMetaData> {
  return asParquet(file, () => parquetMetadataAsync(bufferOf(file)));
}

export function rowGroupsOf({ row_groups }: FileMetaData): RowGroup[] {
  let rowEnd = 0;
  return row_groups.map(({ num_rows }) => {
    const rowStart = rowEnd;
    rowEnd += Number(num_rows);
    return { rowStart, rowEnd };
  });
}

export function readParquetRows(
  file: RangedFile,
  options: RowGroup & Pick<ParquetReadOptions, 'metadata' | 'columns' | 'utf8'>,
): Promise<Record<string, unknown>[]> {
  return asParquet(file, () => parquetReadObjects({ ...options, file: bufferOf(file), compressors }));
}

function bufferOf(file: RangedFile): AsyncBuffer {
  const slice = async (start: number, end: number = file.size): Promise<ArrayBuffer> =>
    new Uint8Array(await file.read(start, end - start)).buffer;
  return { byteLength: file.size, slice };
}

async function asParquet<T>({ location }: RangedFile, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof InputError || error instanceof StorageError) throw error;
    throw new InputError(`${location} is not Parquet, or is cut short (${messageOf(error)}). Write it again.`);
  }
}
