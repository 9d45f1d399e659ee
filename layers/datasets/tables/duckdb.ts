import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { archiveOf } from '../../storage/archive-store.js';
import { isS3, openParent, openStore } from '../../storage/locations.js';
import { streamOf } from '../../storage/store.js';
import { temporaryFolder } from '../../storage/temporary.js';
import type { ImageFile } from '../dataset.js';

/** A private DuckDB, for reading and writing Parquet with every type kept. */
export interface Database {
  readonly connection: DuckDBConnection;
  /** A temporary folder, which is deleted when the database is closed. */
  readonly folder: string;
  /** SQL for the rows of these files, in order. Those in S3 or in an archive are copied to the folder first. */
  scanOf(files: readonly ImageFile[]): Promise<string>;
  close(): void;
}

export async function openDatabase(): Promise<Database> {
  const { path: folder, remove } = temporaryFolder('table');
  // By default DuckDB downloads extensions, spills into the working folder, and holds on to files and freed memory.
  const instance = await DuckDBInstance.create(':memory:', {
    allocator_flush_threshold: '1MB',
    allocator_bulk_deallocation_flush_threshold: '1MB',
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    enable_external_file_cache: 'false',
    temp_directory: folder,
    threads: '1',
  });
  const connection = await instance.connect();
  const copies = openStore(folder);
  let copied = 0;
  const pathOf = async ({ origin, size, etag }: ImageFile): Promise<string> => {
    if (!isS3(origin) && !archiveOf(origin)) return origin;
    const { store, key } = openParent(origin);
    const name = `${copied++}.parquet`;
    await copies.write(name, streamOf(store, { key, size, etag }));
    return copies.locate(name);
  };
  return {
    connection,
    folder,
    async scanOf(files: readonly ImageFile[]): Promise<string> {
      const patterns: string[] = [];
      // DuckDB takes every path for a glob.
      for (const file of files) patterns.push(sqlText((await pathOf(file)).replace(/[[*?]/g, '[$&]')));
      return `read_parquet([${patterns.join(', ')}], hive_partitioning = false, union_by_name = true)`;
    },
    close(): void {
      connection.closeSync();
      instance.closeSync();
      remove();
    },
  };
}

export function sqlText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function sqlName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
