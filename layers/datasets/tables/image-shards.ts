import { type FileMetaData, parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet';
import pMap from 'p-map';
import * as z from 'zod';
import { sum } from '../../collections.js';
import { parseJson } from '../../json.js';
import { openStore } from '../../storage/locations.js';
import { countRows, readParquetMetadata, readParquetRows, rowGroupsOf } from '../../storage/parquet-file.js';
import {
  holdsBytesOf,
  type ImageColumn,
  imageColumnsOf,
  imageKeyOf,
  requireImageCount,
} from '../../storage/parquet-images.js';
import type { ListedFile } from '../dataset.js';
import { splitInPath } from '../names.js';
import { stemOf } from '../paths.js';
import type { SplitName } from '../reading.js';
import { columnNamesOf, FOOTERS_AT_ONCE, keyValuesOf, parquetFileOf } from './parquet.js';
import { findColumn, firstRows, type Row, type Table } from './table.js';

/** Parquet files with images in them, as a manifest: each image's cell is the location that it can be read from. */
export interface ImageShards extends Table {
  readonly imageColumns: readonly string[];
}

// What Hugging Face's `datasets` writes under the key "huggingface".
const huggingFaceInfo = z.object({ info: z.object({ features: z.record(z.string(), z.unknown()) }) });
const classLabel = z.object({ _type: z.literal('ClassLabel'), names: z.array(z.string()) });
// A list of them is a Sequence, a List or a LargeList, or just an array of one.
const classNames = z.union([
  classLabel.transform(({ names }) => names),
  z.object({ feature: classLabel }).transform(({ feature }) => feature.names),
  z.tuple([classLabel]).transform(([{ names }]) => names),
]);

/** Undefined unless the first shard has images in it. No image is read. */
export async function openImageShards(
  location: string,
  shards: readonly ListedFile[],
): Promise<ImageShards | undefined> {
  const first = await readParquetMetadata(parquetFileOf(shards[0]));
  const imageColumns = imageColumnsOf(first).map(({ name }) => name);
  if (imageColumns.length === 0) return undefined;
  const own = [...columnNamesOf(first), ...Object.keys(shards[0].columns ?? {})];
  const addsSplit = findColumn({ columns: own }, ['split']) === undefined && new Set(shards.map(splitOfShard)).size > 1;

  async function* rows(): AsyncIterable<Row> {
    for (const shard of shards)
      for await (const { place, cells, name } of rowsOf(shard))
        yield { place, name, cells: { ...shard.columns, ...cells, ...(addsSplit && { split: splitOfShard(shard) }) } };
  }
  const columns = addsSplit ? [...own, 'split'] : own;
  const hasMoreRowsThan = async (limit: number): Promise<boolean> => {
    const countIn = async (shard: ListedFile): Promise<number> =>
      countRows(await readParquetMetadata(parquetFileOf(shard)));
    return sum(await pMap(shards, countIn, { concurrency: FOOTERS_AT_ONCE })) > limit;
  };
  return { location, columns, imageColumns, preview: await firstRows(rows()), findings: [], hasMoreRowsThan, rows };
}

/** As in "data/train-00000-of-00002.parquet" and "default/test/0000.parquet". */
function splitOfShard({ key }: ListedFile): SplitName | undefined {
  return splitInPath(stemOf(key));
}

async function* rowsOf(shard: ListedFile): AsyncIterable<Row> {
  const file = parquetFileOf(shard);
  const whole = await readParquetMetadata(file);
  requireImageCount(file, whole);
  const images = imageColumnsOf(whole);
  const namesByColumn = classNamesOf(whole);
  const inside = openStore(`${shard.origin}!`);
  const metadata = withoutBytes(whole, images);
  for (const [at, group] of rowGroupsOf(whole).entries()) {
    const hasColumns = metadata.schema.length > 1;
    const read = hasColumns ? await readParquetRows(file, { ...group, metadata }) : [];
    for (let row = group.rowStart; row < group.rowEnd; row++) {
      const cells = { ...read[row - group.rowStart] };
      const paths = images.map(({ name }) => (cells[name] as { path?: string | null } | undefined)?.path ?? undefined);
      for (const [index, image] of images.entries())
        cells[image.name] = hasNoBytes(whole, at, image) ? paths[index] : inside.locate(imageKeyOf(image.name, row));
      for (const [column, names] of namesByColumn) cells[column] = named(cells[column], names);
      yield { place: `row ${row + 1} of ${shard.key}`, cells, name: paths[0] ?? `${shard.key}/${row}` };
    }
  }
}

function named(cell: unknown, names: readonly string[]): unknown {
  // A competition's test set has the label -1, which names no class.
  if (!Array.isArray(cell)) return names[Number(cell ?? -1)];
  const labels = cell.map((index) => named(index, names));
  return labels.includes(undefined) ? undefined : labels;
}

// True for an image column that holds only paths to files.
function hasNoBytes({ row_groups }: FileMetaData, group: number, image: ImageColumn): boolean {
  const chunk = row_groups[group].columns.find((each) => holdsBytesOf(image, each));
  return chunk?.meta_data?.statistics?.null_count === row_groups[group].num_rows;
}

/** The file as it would be without the images' bytes, since the reader cannot leave out one field of a struct. */
function withoutBytes(metadata: FileMetaData, images: readonly ImageColumn[]): FileMetaData {
  const dropped = new Set(images.map(({ leaf }) => leaf.element));
  const elementsOf = ({ element, children }: SchemaTree): SchemaElement[] => {
    if (children.length === 0) return dropped.has(element) ? [] : [element];
    const kept = children.map(elementsOf).filter(({ length }) => length > 0);
    return kept.length === 0 ? [] : [{ ...element, num_children: kept.length }, ...kept.flat()];
  };
  return {
    ...metadata,
    schema: elementsOf(parquetSchema(metadata)),
    row_groups: metadata.row_groups.map((group) => ({
      ...group,
      columns: group.columns.filter((chunk) => !images.some((image) => holdsBytesOf(image, chunk))),
    })),
  };
}

function classNamesOf(metadata: FileMetaData): Map<string, readonly string[]> {
  const features = huggingFaceInfo.safeParse(parseJson(keyValuesOf(metadata).huggingface)).data?.info.features ?? {};
  return new Map(
    Object.entries(features).flatMap(([column, feature]) => {
      const names = classNames.safeParse(feature).data;
      return names ? [[column, names]] : [];
    }),
  );
}
