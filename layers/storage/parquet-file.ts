import {
  type AsyncBuffer,
  type FileMetaData,
  type ParquetReadOptions,
  parquetMetadataAsync,
  parquetReadObjects,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { InputError, messageOf, StorageError } from '../errors.js';
import { type RangedFile, requireExpansionLimit } from './archive.js';

export interface RowGroup {
  readonly rowStart: number;
  readonly rowEnd: number;
}

// The least that a value takes in memory. On disk, a run of equal values takes almost nothing.
const VALUE_BYTES = 4;

export const WRITE_LESS = 'Write it again with fewer rows or columns.';

/** Reads the footer, and refuses a file that would unpack to far more than its size. */
export async function readParquetMetadata(file: RangedFile): Promise<FileMetaData> {
  const metadata = await asParquet(file, () => parquetMetadataAsync(bufferOf(file)));
  let expanded = 0;
  for (const { meta_data: chunk } of metadata.row_groups.flatMap(({ columns }) => columns))
    expanded += Math.max(Number(chunk?.total_uncompressed_size ?? 0), VALUE_BYTES * Number(chunk?.num_values ?? 0));
  requireExpansionLimit(file.location, file.size, expanded, WRITE_LESS);
  return metadata;
}

export function countRows(metadata: FileMetaData): number {
  return rowGroupsOf(metadata).at(-1)?.rowEnd ?? 0;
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
