import { type FileMetaData, parquetSchema } from 'hyparquet';
import pMap from 'p-map';
import { sum } from '../../collections.js';
import { InputError, messageOf } from '../../errors.js';
import { type RangedFile, requireExpansionLimit } from '../../storage/archive.js';
import { rangedFile } from '../../storage/archive-store.js';
import { openParent } from '../../storage/locations.js';
import { countRows, readParquetMetadata, WRITE_LESS } from '../../storage/parquet-file.js';
import type { FoundFile, ImageFile } from '../dataset.js';
import { cellNamer } from './named-cells.js';
import { firstRows, PREVIEW_ROWS, type Row, requireColumnCount, type Table } from './table.js';

interface Outline {
  readonly names: readonly string[];
  readonly rowCount: number;
}

export const FOOTERS_AT_ONCE = 16;

/** Opens one file, or the part files that Spark writes in a folder. DuckDB streams even a file of one row group. */
export async function openParquet(location: string, files: readonly FoundFile[]): Promise<Table> {
  async function* rows(limit: string = ''): AsyncIterable<Row> {
    let index = 0;
    for (const file of files)
      for await (const cells of cellsIn(file, limit)) yield { place: `row ${index + 1}`, index: index++, cells };
  }
  const first = await readParquetMetadata(parquetFileOf(files[0]));
  // A later file may have columns that were added after the first was written.
  const readOutline = async (file: FoundFile): Promise<Outline> =>
    outline(await readParquetMetadata(parquetFileOf(file)));
  const outlines = [outline(first), ...(await pMap(files.slice(1), readOutline, { concurrency: FOOTERS_AT_ONCE }))];
  const columns = [...new Set([...outlines.flatMap(({ names }) => names), ...Object.keys(files[0].columns ?? {})])];
  requireColumnCount(location, columns.length);
  const hasMoreRowsThan = async (limit: number): Promise<boolean> =>
    sum(outlines.map(({ rowCount }) => rowCount)) > limit;
  const preview = await firstRows(rows(`limit ${PREVIEW_ROWS}`));
  return {
    location,
    columns,
    preview,
    findings: [],
    files,
    metadata: keyValuesOf(first),
    hasMoreRowsThan,
    rows: () => rows(),
  };
}

function outline(metadata: FileMetaData): Outline {
  return { names: columnNamesOf(metadata), rowCount: countRows(metadata) };
}

async function* cellsIn(file: FoundFile, limit: string): AsyncIterable<Row['cells']> {
  const [{ openDatabase }, { cellReader }] = await Promise.all([import('./duckdb.js'), import('./parquet-cells.js')]);
  const metadata = await readParquetMetadata(parquetFileOf(file));
  // DuckDB renames columns whose names differ only in case.
  const names = columnNamesOf(metadata);
  const fromFolders = file.columns ?? {};
  const cellsOf = cellNamer([...Object.keys(fromFolders), ...names]);
  const folderValues = Object.values(fromFolders);
  const damaged = (cause: string): InputError =>
    new InputError(`${file.origin} is damaged (${cause}). Write it again.`);
  const database = await openDatabase();
  try {
    const result = await database.connection
      .stream(`from ${await database.scanOf([file])} ${limit}`)
      .catch((error: unknown) => Promise.reject(damaged(messageOf(error).split('\n')[0])));
    let count = 0;
    let textLength = 0;
    for await (const chunk of result) {
      const readers = names.map((_, column) => cellReader(chunk.getColumnVector(column)));
      for (let row = 0, { rowCount } = chunk; row < rowCount; row++, count++) {
        const values: unknown[] = [...folderValues];
        for (const read of readers) values.push(read(row));
        // A text that rows share is stored once, so the footer does not show how much there is.
        for (const value of values) if (typeof value === 'string') textLength += value.length;
        requireExpansionLimit(file.origin, file.size, textLength, WRITE_LESS);
        yield cellsOf(values);
      }
      // Its memory would otherwise wait for the garbage collector, which does not know how large it is.
      chunk.reset();
    }
    // DuckDB ends a stream quietly when a later chunk fails.
    if (limit === '' && count !== Number(metadata.num_rows)) throw damaged(`only ${count} of its rows can be read`);
  } finally {
    database.close();
  }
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
