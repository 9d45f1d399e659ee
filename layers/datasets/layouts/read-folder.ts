/** Makes a folder's rows in the way that detection chose. */

import { InputError } from '../../errors.js';
import { detectClassNames, withNamedClasses } from '../class-names.js';
import { type Dataset, type ListedFile, leaveOut } from '../dataset.js';
import { noSuchColumn } from '../filters.js';
import type { Reading } from '../reading.js';
import type { DetectedLayout } from './detect-layout.js';
import { detectJoin, joinTables } from './join-tables.js';
import type { FolderContents } from './layout.js';
import { readShards } from './parquet-shards.js';
import { labelByFolderOrPath } from './path-labels.js';
import { labelBySidecar } from './sidecars.js';
import { unusedFiles } from './unused-files.js';

type Found = Dataset<ListedFile>;

export async function readFolder(contents: FolderContents, detected: DetectedLayout): Promise<Found> {
  const { data, images, masks, others, options } = contents;
  const { shards, labels, layout } = detected;
  const found = shards
    ? ((await readShards(shards.data, shards.files, options, 'required')) as Found)
    : await readImages(contents, detected);
  const [column] = Object.keys(options.where ?? {});
  if (column !== undefined && found.files.length === images.length && layout === 'class-folders')
    throw noSuchColumn(data, column, '--where', []);
  const tables = found.reading?.tables ?? [];
  if (options.splitValues && tables.length > 0 && !tables.some(({ split }) => split))
    throw new InputError(`No table in ${data} has a column "split" for --split-values. Name one with --split-column.`);

  const classNames = await detectClassNames(found, async () => others, options);
  const hasSidecars = labels.from === 'sidecars';
  const sidecars = hasSidecars ? others.filter(({ key }) => key.endsWith(labels.extension)) : [];
  const used = [...(found.tables ?? []), ...sidecars.map(({ key }) => key), ...(classNames ? [classNames.file] : [])];
  const unused = await unusedFiles(contents, detected.found, used);
  const named = {
    ...withNamedClasses(found, classNames),
    findings: [...(detected.findings ?? []), ...found.findings, ...unused],
    otherFiles: layout === 'class-folders' ? others.length - used.length : 0,
  };
  // A table that names a mask by its path outranks the guess.
  const kept = new Set(masks.length === 0 ? [] : found.files.map(({ origin }) => origin));
  const unnamed = masks.filter(({ origin }) => !kept.has(origin));
  return leaveOut(named, unnamed, `taken for masks, such as ${unnamed[0]?.key}`);
}

async function readImages(contents: FolderContents, detected: DetectedLayout): Promise<Found> {
  const { layout, labels, tables = [] } = detected;
  const join = detectJoin(contents, tables);
  const summary = `Read ${contents.data} as ${detected.summary}${join.summary}.`;
  const reading: Reading = { layout, summary, labels, ...contents.rules, ...join.reading };
  const files =
    labels.from === 'sidecars' ? await labelBySidecar(contents, labels) : labelByFolderOrPath(contents, labels);
  const found = { files, reading, findings: join.findings, skipped: [], otherFiles: 0 };
  return tables.length === 0 ? found : joinTables(contents, found, join.tables);
}
