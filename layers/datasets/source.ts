import { InputError } from '../errors.js';
import { withoutOtherFiles } from './clutter.js';
import type { Dataset, FoundFile, Selection } from './dataset.js';
import { hasFeatures } from './feature-table.js';
import { nothingSelected } from './filters.js';
import { labelByFolder } from './folder-labels.js';
import { listFiles } from './listing.js';
import { pathColumnOf, readManifest } from './manifest.js';
import { openTable } from './tables/open-table.js';
import type { Table } from './tables/table.js';

export interface Wants {
  readonly labels: 'required' | 'optional' | 'ignored';
  /** Keeps the files that are not images, as Spark's image source does. */
  readonly otherFiles?: boolean;
}

/** What `<data>` turned out to be: images, or a table of numbers. */
export type Source =
  | { readonly images: Dataset<FoundFile>; readonly table?: undefined }
  | { readonly table: Table; readonly images?: undefined };

/** The one way in for a folder, a file, a glob, a manifest or a table, on disk or in S3. */
export async function openSource(data: string, selection: Selection, wants: Wants): Promise<Source> {
  const table = await openTable(data, selection);
  if (!table) return { images: await findInFolder(data, selection, wants) };
  const pathColumn =
    selection.pathColumn === undefined && hasFeatures(table) ? undefined : pathColumnOf(table, selection);
  return pathColumn === undefined
    ? { table }
    : { images: await readManifest(table, pathColumn, selection, wants.labels) };
}

export async function findImages(data: string, selection: Selection, wants: Wants): Promise<Dataset<FoundFile>> {
  const { images } = await openSource(data, selection, wants);
  if (images) return images;
  throw new InputError(
    `${data} is a table with no images in it. Name images, or give its column of paths with --path-column.`,
  );
}

async function findInFolder(data: string, selection: Selection, wants: Wants): Promise<Dataset<FoundFile>> {
  const listing = await listFiles(data, selection);
  // A file that was named on its own is never passed over.
  const isOneFile = listing.files.length === 1 && data.endsWith(listing.files[0].key);
  const files = wants.otherFiles || isOneFile ? listing.files : await withoutOtherFiles(listing.files);
  if (files.length === 0) throw nothingSelected(data, 'images', selection);
  const described =
    wants.labels === 'ignored' ? { files, findings: [] } : labelByFolder(data, files, listing.folders, selection);
  return { ...described, skipped: [], otherFiles: listing.files.length - files.length };
}
