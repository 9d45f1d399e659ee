import { groupBy } from '../../collections.js';
import { InputError } from '../../errors.js';
import { counted, quoted } from '../../wording.js';
import type { Dataset, ListedFile } from '../dataset.js';
import { labelReader } from '../manifests/label-columns.js';
import { type LabelRequirement, readManifest } from '../manifests/manifest.js';
import { splitNamed } from '../names.js';
import type { ReadingOptions } from '../options.js';
import { foldersOf } from '../paths.js';
import type { ImageShards } from '../tables/image-shards.js';
import { isNamedLikeParquet } from '../tables/open-table.js';
import { findColumn } from '../tables/table.js';
import { CERTAINTY, type FolderContents, type LayoutCandidate, pathTo } from './layout.js';

/** Hugging Face's Parquet files, with the images inside. Each folder of them is a configuration of the set. */
export async function parquetShards(contents: FolderContents): Promise<LayoutCandidate[]> {
  const shards = contents.others.filter(({ key }) => isNamedLikeParquet(key));
  const candidates: LayoutCandidate[] = [];
  for (const [folder, files] of groupBy(shards, configurationOf)) {
    const data = pathTo(contents, folder);
    if (!(await openShards(data, files))) continue;
    candidates.push({
      layout: 'parquet-shards',
      certainty: CERTAINTY.likely,
      choice: { gives: `the images in ${files[0].key}`, data: pathTo(contents, folder || files[0].key) },
      labels: { from: 'tables' },
      shards: { data, files },
      summary: summaryOf(files),
    });
  }
  return candidates;
}

function configurationOf({ key }: ListedFile): string {
  const folders = foldersOf(key);
  const end = folders.findIndex((name) => splitNamed(name) !== undefined || name.includes('='));
  return folders.slice(0, end < 0 ? undefined : end).join('/');
}

function summaryOf(shards: readonly ListedFile[]): string {
  return `${counted(shards.length, 'Parquet file')} with the images inside`;
}

async function openShards(data: string, shards: readonly ListedFile[]): Promise<ImageShards | undefined> {
  return shards.length === 0 ? undefined : (await import('../tables/image-shards.js')).openImageShards(data, shards);
}

/** The images inside Parquet files. Undefined when there are none. */
export async function readShards(
  data: string,
  shards: readonly ListedFile[],
  options: ReadingOptions,
  labels: LabelRequirement,
): Promise<Dataset<ListedFile> | undefined> {
  const table = await openShards(data, shards);
  if (!table) return undefined;
  const { imageColumns } = table;
  const column = options.pathColumn ?? findColumn({ columns: imageColumns }, ['image', 'img']) ?? imageColumns[0];
  if (labels === 'required' && imageColumns.length > 1) {
    const labelColumns = labelReader(table, column, options)?.columns ?? imageColumns;
    if (labelColumns.some((each) => imageColumns.includes(each)))
      throw new InputError(
        `${data} pairs images with images, in ${quoted(imageColumns)}, as a set for segmentation does. Graft gives each whole image one class: name a column of such labels with --label-column.`,
      );
  }
  const found = await readManifest(table, column, options, labels);
  const summary = `Read ${data} as ${summaryOf(shards)}.`;
  // The split comes from the shards' names, and a competition's test shard may be filled with one label.
  const reading = { ...found.reading, layout: 'parquet-shards', summary, isExact: false } as const;
  return { ...found, tables: shards.map(({ key }) => key), reading: found.reading && reading };
}
