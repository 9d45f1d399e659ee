import { compareText } from '../collections.js';
import { InputError } from '../errors.js';
import { openParent, statLocation } from '../storage/locations.js';
import { listAll } from '../storage/store.js';
import { hasNumberedClasses, withClassNames } from './class-names.js';
import type { Dataset, Finding, FoundFile, ListedFile, Selection } from './dataset.js';
import { takesLabelsFromPaths } from './dataset.js';
import { hasFeatures } from './feature-table.js';
import { isSampled, NoSuchColumnError, nothingSelected } from './filters.js';
import { withoutPlaceholders } from './given-split.js';
import { ignoredByFormat, ignoredWithInnerTable, ignoredWithoutTable } from './ignored-options.js';
import { withUniformLabels } from './label-sets.js';
import { AmbiguousFoldersError, readFolder } from './layouts/choose-layout.js';
import { labelledByPath } from './layouts/file-names.js';
import { isNamedLikeArchive, listContents, listImages } from './layouts/folder-contents.js';
import { type FolderContents, hasLabelFlag } from './layouts/layout.js';
import { readShards } from './layouts/parquet-shards.js';
import { listFiles } from './listing.js';
import { imageColumnOf, type LabelRequirement, readManifest } from './manifests/manifest.js';
import { noImagesAmong, otherFormatAdvice } from './other-formats.js';
import { withOneSpelling } from './spellings.js';
import { withSubjects } from './subjects.js';
import { isNamedLikeParquet, isNamedLikeText, openTable, parquetFilesOf } from './tables/open-table.js';
import type { Table } from './tables/table.js';

export interface SourceOptions {
  readonly labels: LabelRequirement;
  /** Keeps the files that are not images, as Spark's image source does. */
  readonly otherFiles?: boolean;
  /** The classes to expect, which help to decide which level of folders holds the classes. */
  readonly knownLabels?: readonly string[];
  /** The words before the data in a command that an error suggests. @default graft train */
  readonly command?: readonly string[];
}

/** What `<data>` turned out to be: images, or a table of numbers. */
export type Source =
  | { readonly images: Dataset<FoundFile>; readonly table?: undefined }
  | { readonly table: Table; readonly images?: undefined };

/** Opens any `<data>`: a folder, a file, a glob, an archive, a manifest or a table, on disk or in S3. */
export async function openSource(data: string, options: Selection, sourceOptions: SourceOptions): Promise<Source> {
  const selection = { ...options, knownLabels: sourceOptions.knownLabels, commandStart: sourceOptions.command };
  const imagesOf = (found: Dataset<ListedFile>, ignored: readonly Finding[]): Source => ({
    images: withTidyLabelsAndGroups(
      data,
      { ...found, findings: [...found.findings, ...ignored] },
      selection,
      sourceOptions,
    ),
  });
  const embedded = await readShards(data, await parquetFilesOf(data), selection, sourceOptions.labels);
  if (embedded) {
    const ignored = [...ignoredWithInnerTable(data, selection), ...ignoredByFormat(data, selection)];
    return imagesOf(withPathLabels(data, embedded, selection), ignored);
  }
  const table = await openTable(data, selection);
  if (!table) {
    const found = await findInFolder(data, selection, sourceOptions);
    return imagesOf(found, ignoredInFolder(data, found, selection));
  }

  const isFeatures = selection.pathColumn === undefined && hasFeatures(table);
  const pathColumn = isFeatures ? undefined : await imageColumnOf(table, selection);
  if (pathColumn === undefined) return { table };
  const listed = await readManifest(table, pathColumn, selection, sourceOptions.labels);
  const named = hasNumberedClasses(listed.files, sourceOptions.knownLabels ?? [])
    ? await withClassNames(
        listed,
        await filesBeside(table.location),
        sourceOptions.knownLabels ?? [],
        selection.encoding,
      )
    : listed;
  return imagesOf(withPathLabels(data, named, selection), ignoredByFormat(data, selection));
}

async function filesBeside(table: string): Promise<ListedFile[]> {
  const { store, key } = openParent(table);
  const entries = await listAll(store, { enter: () => false });
  const files = entries
    .filter((entry) => entry.key !== key)
    .map((entry) => ({ ...entry, origin: store.locate(entry.key) }));
  return files.sort((a, b) => compareText(a.key, b.key));
}

function ignoredInFolder(data: string, { files, tables = [] }: Dataset<ListedFile>, given: Selection): Finding[] {
  const isZip = files.some(({ origin }) => origin.includes(`@${given.encoding}!`));
  const selection = isZip ? { ...given, encoding: undefined } : given;
  if (tables.length === 0) return ignoredWithoutTable(data, selection);
  return [
    ...ignoredWithInnerTable(data, selection),
    ...ignoredByFormat(tables.find(isNamedLikeText) ?? tables[0], selection),
  ];
}

export async function findImages(
  data: string,
  selection: Selection,
  sourceOptions: SourceOptions,
): Promise<Dataset<FoundFile>> {
  const { images } = await openSource(data, selection, sourceOptions);
  if (images) return images;
  throw new InputError(
    `${data} is a table with no images in it. Name images, or give its column of paths with --path-column.`,
  );
}

function withPathLabels(data: string, listed: Dataset<ListedFile>, selection: Selection): Dataset<ListedFile> {
  if (!takesLabelsFromPaths(selection)) return listed;
  const { files, summary } = labelledByPath(data, listed.files, selection);
  return { ...listed, files, reading: { layout: 'file-names', summary: `Read ${data} as a list of ${summary}.` } };
}

function withTidyLabelsAndGroups(
  data: string,
  found: Dataset<ListedFile>,
  selection: Selection,
  sourceOptions: SourceOptions,
): Dataset<FoundFile> {
  if (sourceOptions.labels === 'ignored') return found;
  const uniform = withUniformLabels(found.files, selection.multiLabel);
  const respelt = withOneSpelling(uniform, sourceOptions.knownLabels);
  const named = found.isOwnTable ? respelt : withoutPlaceholders(respelt, found.reading?.layout === 'label-table');
  const { files, findings } = withSubjects(data, named, selection);
  return { ...found, files: files.map(({ key, ...file }) => file), findings: [...found.findings, ...findings] };
}

async function findInFolder(
  data: string,
  selection: Selection,
  sourceOptions: SourceOptions,
): Promise<Dataset<ListedFile>> {
  const advice = otherFormatAdvice(data);
  const isFile = (isNamedLikeArchive(data) || advice !== undefined) && (await statLocation(data)) !== undefined;
  if (isFile && advice) throw new InputError(advice);
  const folder = isFile ? `${data}!` : data;
  if (sourceOptions.labels === 'ignored') return findUnlabelled(data, folder, selection, sourceOptions);

  const contents = { ...(await listContents(folder, selection, sourceOptions.knownLabels ?? [])), data };
  if (contents.images.length === 0 && !contents.others.some(({ key }) => isNamedLikeParquet(key)))
    throw noImages(data, contents.others, selection);
  const found = await readLabels(contents, sourceOptions);
  // The shards' rows have been sampled already.
  const files = found.files.filter(
    ({ key }) => found.reading?.layout === 'parquet-shards' || isSampled(key, selection),
  );
  if (files.length === 0) throw nothingSelected(data, 'images', selection);
  return { ...found, files };
}

function noImages(data: string, others: readonly ListedFile[], selection: Selection): InputError {
  const isFiltered = (selection.where ?? selection.sample) !== undefined;
  return others.length === 0 || isFiltered ? nothingSelected(data, 'images', selection) : noImagesAmong(data, others);
}

async function readLabels(contents: FolderContents, { labels }: SourceOptions): Promise<Dataset<ListedFile>> {
  try {
    return await readFolder(contents);
  } catch (error) {
    const isUsersMistake = hasLabelFlag(contents) || error instanceof NoSuchColumnError;
    if (labels === 'required' || isUsersMistake || !(error instanceof InputError)) throw error;
    return withFallbackLabels(contents, error);
  }
}

/** When labels are optional and the layout is unclear: labels by top folder if those may be classes, or else none. */
async function withFallbackLabels(contents: FolderContents, cause: InputError): Promise<Dataset<ListedFile>> {
  const { data, images, others, selection } = contents;
  const shards = others.filter(({ key }) => isNamedLikeParquet(key));
  const embedded = images.length === 0 ? await readShards(data, shards, selection, 'ignored') : undefined;
  const mayBeClasses = cause instanceof AmbiguousFoldersError;
  const files = embedded?.files ?? (mayBeClasses ? labelledByPath(data, images, selection).files : images);
  const isFlatFolder = !mayBeClasses && images.every(({ key }) => !key.includes('/')) && others.length === 0;
  const outcome = mayBeClasses ? 'The labels are the top folders.' : 'The rows have no labels.';
  const findings: Finding[] = isFlatFolder
    ? []
    : [{ kind: 'unlabelled', message: `${outcome} ${cause.message.replace(/\n\s*/g, ' ')}`, origins: [] }];
  return { files, findings, tables: embedded?.tables, skipped: [], otherFiles: others.length };
}

async function findUnlabelled(
  data: string,
  folder: string,
  selection: Selection,
  sourceOptions: SourceOptions,
): Promise<Dataset<ListedFile>> {
  const listing = await listImages(folder, selection);
  if (listing.images.length === 0) {
    const shards = (await listFiles(folder, { seed: 0, encoding: selection.encoding })).files.filter(({ key }) =>
      isNamedLikeParquet(key),
    );
    const embedded = await readShards(data, shards, selection, 'ignored');
    if (embedded) return embedded;
  }
  const files = sourceOptions.otherFiles ? listing.files : listing.images;
  if (files.length === 0) throw noImages(data, listing.files, selection);
  return { files, findings: [], skipped: [], otherFiles: listing.files.length - files.length };
}
