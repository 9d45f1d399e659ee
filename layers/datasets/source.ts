import { InputError } from '../errors.js';
import { openParent, statLocation } from '../storage/locations.js';
import { listAll } from '../storage/store.js';
import { detectClassNames, withNamedClasses } from './class-names.js';
import type { Dataset, Finding, FoundFile, ListedFile } from './dataset.js';
import { hasFeatures } from './feature-table.js';
import { isSampled, NoSuchColumnError, nothingSelected } from './filters.js';
import { detectPlaceholders, withoutPlaceholders } from './given-split.js';
import { ignoredByFormat, ignoredInFolder } from './ignored-options.js';
import { withUniformLabels } from './label-sets.js';
import { detectLayout } from './layouts/detect-layout.js';
import { detectPathLabels } from './layouts/file-names.js';
import { isNamedLikeArchive, listContents, listImages } from './layouts/folder-contents.js';
import { readShards } from './layouts/parquet-shards.js';
import { labelByPath } from './layouts/path-labels.js';
import { readFolder } from './layouts/read-folder.js';
import { listFiles } from './listing.js';
import { imageColumnOf, type LabelRequirement, readManifest } from './manifests/manifest.js';
import { hasLabelOption, type ReadingOptions } from './options.js';
import { noImagesAmong, otherFormatAdvice } from './other-formats.js';
import { withOneSpelling } from './spellings.js';
import { withSubjects } from './subjects.js';
import { isNamedLikeParquet, openTable, parquetFilesOf } from './tables/open-table.js';
import type { Table } from './tables/table.js';
import { ChoiceError, LayoutError } from './way-out.js';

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

type Found = Dataset<ListedFile>;
type Reader = (labels: LabelRequirement) => Promise<Found | undefined>;

/** Opens any `<data>`: a folder, a file, a glob, an archive, a manifest or a table, on disk or in S3. */
export async function openSource(data: string, given: ReadingOptions, sourceOptions: SourceOptions): Promise<Source> {
  const options = { ...given, knownLabels: sourceOptions.knownLabels };
  const finish = (found: Found, ignored: readonly Finding[]): Source => {
    const all = { ...found, findings: [...found.findings, ...ignored] };
    return { images: sourceOptions.labels === 'ignored' ? all : tidy(data, all, options) };
  };
  const shards = await parquetFilesOf(data);
  const embedded = await readOrExplain((labels) => readShards(data, shards, options, labels), options, sourceOptions);
  if (embedded) return finish(withPathLabels(data, embedded, options), ignoredInFolder(data, embedded, options));
  const table = await openTable(data, options);
  if (!table) {
    const found = await findInFolder(data, options, sourceOptions);
    return finish(found, ignoredInFolder(data, found, options));
  }
  const readTable: Reader = async (labels) => {
    const isFeatures = options.pathColumn === undefined && hasFeatures(table);
    const pathColumn = isFeatures ? undefined : await imageColumnOf(table, options);
    return pathColumn === undefined ? undefined : readManifest(table, pathColumn, options, labels);
  };
  const listed = await readOrExplain(readTable, options, sourceOptions);
  if (!listed) return { table };
  const named = await withNamesFromBeside(table.location, listed, options);
  return finish(withPathLabels(data, named, options), ignoredByFormat(data, options));
}

export async function findImages(
  data: string,
  options: ReadingOptions,
  sourceOptions: SourceOptions,
): Promise<Dataset<FoundFile>> {
  const { images } = await openSource(data, options, sourceOptions);
  if (images) return images;
  throw new InputError(
    `${data} is a table with no images in it. Name images, or give its column of paths with --path-column.`,
  );
}

/**
 * Reads with labels. If that is refused, but the images can be listed, the error names the way out or, where labels are
 * optional, becomes a warning.
 */
async function readOrExplain(
  read: Reader,
  options: ReadingOptions,
  { labels, command }: SourceOptions,
): Promise<Found | undefined> {
  try {
    return await read(labels);
  } catch (caught) {
    const error = caught instanceof ChoiceError ? new ChoiceError(caught.problem, caught.choices, command) : caught;
    if (!(error instanceof InputError) || error instanceof NoSuchColumnError || labels === 'ignored') throw error;
    const hasOption =
      hasLabelOption(options) || (options.splitColumn ?? options.splitValues ?? options.encoding) !== undefined;
    const listed = hasOption ? undefined : await read('ignored').catch(() => undefined);
    if (!listed) throw error;
    if (labels === 'required') throw new LayoutError(error.message);
    const isFlatFolder =
      !listed.tables && listed.otherFiles === 0 && listed.files.every(({ key }) => !key.includes('/'));
    const message = `The rows have no labels. ${error.message.replace(/\n\s*/g, ' ')}`;
    return { ...listed, findings: isFlatFolder ? [] : [{ kind: 'unlabelled', message, origins: [] }] };
  }
}

async function withNamesFromBeside(table: string, found: Found, options: ReadingOptions): Promise<Found> {
  const { store } = openParent(table);
  const listOthers = async (): Promise<ListedFile[]> =>
    (await listAll(store, { enter: () => false })).map((entry) => ({ ...entry, origin: store.locate(entry.key) }));
  return withNamedClasses(found, await detectClassNames(found, listOthers, options));
}

function withPathLabels(data: string, listed: Found, options: ReadingOptions): Found {
  const detected = detectPathLabels(options);
  if (!detected) return listed;
  const { labels, layout, summary } = detected;
  const reading = { ...listed.reading, layout, labels, summary: `Read ${data} as a list of ${summary}.` };
  return { ...listed, files: labelByPath(data, listed.files, labels), reading };
}

/** Gives the labels one form and one spelling, removes dummy labels, and finds the subjects. */
function tidy(data: string, found: Found, options: ReadingOptions): Dataset<FoundFile> {
  const { isExact, layout, tables = [] } = found.reading ?? {};
  const uniform = withUniformLabels(found.files, options.multiLabel);
  const respelt = withOneSpelling(uniform, options.knownLabels, isExact);
  const placeholders = isExact ? [] : detectPlaceholders(respelt, layout === 'label-table');
  const named = withoutPlaceholders(respelt, placeholders);
  const keepsGroups = tables.some(({ isOwn }) => isOwn) && options.groupPattern === undefined;
  const { files, findings } = keepsGroups ? { files: named, findings: [] } : withSubjects(data, named, options);
  return {
    ...found,
    files: files.map(({ key, ...file }) => file),
    findings: [...found.findings, ...findings],
    reading: found.reading && { ...found.reading, placeholders },
  };
}

async function findInFolder(data: string, options: ReadingOptions, sourceOptions: SourceOptions): Promise<Found> {
  const advice = otherFormatAdvice(data);
  const isFile = (isNamedLikeArchive(data) || advice !== undefined) && (await statLocation(data)) !== undefined;
  if (isFile && advice) throw new InputError(advice);
  const folder = isFile ? `${data}!` : data;
  if (sourceOptions.labels === 'ignored') return findUnlabelled(data, folder, options, sourceOptions.otherFiles);

  const contents = { ...(await listContents(folder, options)), data };
  const { images, masks, others } = contents;
  if (images.length === 0 && !others.some(({ key }) => isNamedLikeParquet(key))) throw noImages(data, others, options);
  const read: Reader = async (labels) => {
    if (labels !== 'ignored') return readFolder(contents, await detectLayout(contents));
    if (images.length === 0) return findUnlabelled(data, folder, options);
    return { files: [...images, ...masks], findings: [], skipped: [], otherFiles: others.length };
  };
  const found = (await readOrExplain(read, options, sourceOptions)) as Found;
  // The shards' rows have been sampled already.
  const files = found.files.filter(({ key }) => found.reading?.layout === 'parquet-shards' || isSampled(key, options));
  if (files.length === 0) throw nothingSelected(data, 'images', options);
  return { ...found, files };
}

function noImages(data: string, others: readonly ListedFile[], options: ReadingOptions): InputError {
  const isFiltered = (options.where ?? options.sample) !== undefined;
  return others.length === 0 || isFiltered ? nothingSelected(data, 'images', options) : noImagesAmong(data, others);
}

async function findUnlabelled(
  data: string,
  folder: string,
  options: ReadingOptions,
  keepsOtherFiles: boolean = false,
): Promise<Found> {
  const listing = await listImages(folder, options);
  if (listing.images.length === 0) {
    const shards = (await listFiles(folder, { seed: 0, encoding: options.encoding })).files.filter(({ key }) =>
      isNamedLikeParquet(key),
    );
    const embedded = await readShards(data, shards, options, 'ignored');
    if (embedded) return embedded;
  }
  const files = keepsOtherFiles ? listing.files : listing.images;
  if (files.length === 0) throw noImages(data, listing.files, options);
  return { files, findings: [], skipped: [], otherFiles: listing.files.length - files.length };
}
