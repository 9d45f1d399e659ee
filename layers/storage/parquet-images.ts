import { type ColumnChunk, type FileMetaData, parquetSchema, type SchemaTree } from 'hyparquet';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { grouped } from '../wording.js';
import type { Archive, RangedFile } from './archive.js';
import { countRows, readParquetMetadata, readParquetRows, rowGroupsOf } from './parquet-file.js';

/** A column that holds image files: Hugging Face's struct of `bytes` and `path`, or plain binary. */
export interface ImageColumn {
  readonly name: string;
  /** Where the bytes are in the schema. */
  readonly leaf: SchemaTree;
}

const BINARY_IMAGE_NAME = /^(image|img|picture|photo|jpe?g|png|webp)([ _]?(bytes|data))?$|^bytes$/i;
// Reading runs a little ahead, so it can be in two row groups at once.
const GROUPS_HELD = 2;

export function imageColumnsOf(metadata: FileMetaData): ImageColumn[] {
  const isBinary = ({ element }: SchemaTree): boolean =>
    element.type === 'BYTE_ARRAY' && !element.converted_type && !element.logical_type;
  return parquetSchema(metadata).children.flatMap((column) => {
    const { name } = column.element;
    const leaf = BINARY_IMAGE_NAME.test(name) && isBinary(column) ? column : bytesFieldOf(column);
    return leaf && isBinary(leaf) ? { name, leaf } : [];
  });
}

function bytesFieldOf({ children }: SchemaTree): SchemaTree | undefined {
  return children.find(({ element }) => element.name === 'bytes');
}

export function holdsBytesOf({ leaf }: ImageColumn, { meta_data }: ColumnChunk): boolean {
  return meta_data?.path_in_schema.join('\0') === leaf.path.join('\0');
}

/** The key of the image in a row, counted from 0. */
export function imageKeyOf(column: string, row: number): string {
  return `${column}/${row}`;
}

/** A file of images is indexed like an archive, and its rows are read a whole group at a time. */
export function requireImageCount({ location }: RangedFile, metadata: FileMetaData): void {
  if (countRows(metadata) > LIMITS.archiveFiles)
    throw new InputError(
      `${location} has more images than the limit of ${grouped(LIMITS.archiveFiles)}. Split it into smaller files.`,
    );
}

/** A Parquet file's images as files. Each one's size is its row group's mean, since the true one takes reading it. */
export async function openParquetImages(file: RangedFile): Promise<Archive> {
  const metadata = await readParquetMetadata(file);
  requireImageCount(file, metadata);
  const groups = rowGroupsOf(metadata);
  const sizes = new Map<string, number>();
  for (const column of imageColumnsOf(metadata)) {
    for (const [group, { rowStart, rowEnd }] of groups.entries()) {
      const chunk = metadata.row_groups[group].columns.find((each) => holdsBytesOf(column, each));
      const size = Math.ceil(Number(chunk?.meta_data?.total_uncompressed_size ?? 1) / (rowEnd - rowStart));
      for (let row = rowStart; row < rowEnd; row++) sizes.set(imageKeyOf(column.name, row), size);
    }
  }
  const held = new Map<string, Promise<Record<string, unknown>[]>>();
  return {
    sizes,
    async read(key: string, start: number, end?: number): Promise<Uint8Array> {
      const cut = key.lastIndexOf('/');
      const column = key.slice(0, cut);
      const row = Number(key.slice(cut + 1));
      const group = groups[groups.findIndex(({ rowEnd }) => row < rowEnd)];
      const id = imageKeyOf(column, group.rowStart);
      const rows = held.get(id) ?? readParquetRows(file, { ...group, metadata, columns: [column], utf8: false });
      held.set(id, rows);
      rows.catch(() => held.delete(id));
      for (const oldest of held.keys()) if (held.size > GROUPS_HELD) held.delete(oldest);
      const cell = (await rows)[row - group.rowStart][column] as Uint8Array | { bytes?: Uint8Array } | null;
      // A copy, because posting a subarray to a worker would send the whole row group's buffer.
      return new Uint8Array((cell instanceof Uint8Array ? cell : cell?.bytes)?.subarray(start, end) ?? []);
    },
  };
}
