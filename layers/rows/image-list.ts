/** Finds the images of a `data` option that is a list of paths or of bytes. */

import pMap from 'p-map';
import { sum } from '../collections.js';
import { describeValue, MAX_PATH_LENGTH } from '../contracts/fields.js';
import type { Dataset, Finding, FoundFile } from '../datasets/dataset.js';
import { isSampled, nothingSelected } from '../datasets/filters.js';
import { ignoredOptions } from '../datasets/ignored-options.js';
import { isNamedLikeArchive } from '../datasets/layouts/folder-contents.js';
import type { ReadingOptions } from '../datasets/options.js';
import { findImages } from '../datasets/source.js';
import { isNamedLikeTable } from '../datasets/tables/open-table.js';
import { InputError } from '../errors.js';
import { absoluteLocation, statLocation } from '../storage/locations.js';

/** A path or an `s3://` URI, or the bytes of an image file, such as a Buffer. */
export type ImageInput = string | Uint8Array;

/** What `predict`, `featurize`, `apply` and `explain` take as `data`. */
export type ImageInputs = ImageInput | readonly ImageInput[];

/** The `data` option, divided into what a request can hold and what it cannot. */
export interface ParsedData {
  /** The one path or, for a list, a name for it. That name is no S3 URI, so a run on AWS is sent the list of files. */
  readonly data: string;
  /** Absent when `data` is one path. */
  readonly list?: readonly ImageInput[];
}

const LIST_NAME = 'the list of images';
const LISTINGS_AT_ONCE = 32;
const NO_LABELS: Finding = {
  kind: 'unlabelled',
  message:
    'The rows have no labels. Labels are read only when the data is one path, such as the folder above the classes.',
  origins: [],
};
const TABLE_OPTIONS = ['pathColumn', 'images'] as const;
const LABEL_OPTIONS = [
  'labelColumn',
  'labelPattern',
  'multiLabel',
  'classLevel',
  'splitColumn',
  'splitValues',
  'groupColumn',
  'groupPattern',
] as const;

/** Anything but bytes or a list is left for `parseRequest` to check. */
export function parseData(data: ImageInputs): ParsedData {
  if (data instanceof Uint8Array) return { data: LIST_NAME, list: [data] };
  if (!Array.isArray(data)) return { data: data as string };
  if (data.length === 0) throw new InputError('data is an empty list. Give at least one image.');
  for (const [index, image] of data.entries()) requireImageInput(image, `data[${index}]`);
  return { data: LIST_NAME, list: data };
}

export function requireImageInput(image: unknown, name: string): asserts image is ImageInput {
  if (image instanceof Uint8Array || isPath(image)) return;
  throw new InputError(
    `${name} is ${describeValue(image)}. It must be a path, an s3:// URI, or an image file's bytes in a Buffer or Uint8Array.`,
  );
}

/** The files and folders that the images are read from. */
export function sourcesOfRows({ data, list = [data], images }: ParsedData & { readonly images?: string }): string[] {
  return [...list, images].filter(isPath);
}

/** Bytes have no name, so their `origin` is their position in the list, as it is in an HTTP request. */
export function fileOfBytes(bytes: Uint8Array, position: number): FoundFile {
  return { origin: String(position), size: bytes.length, bytes };
}

/**
 * Keeps the list's order. Each file gets exactly one row, even if it is no image, so that rows line up with the list.
 * A folder, glob or archive gives all its images. So does a manifest, if the list holds nothing but manifests.
 * No labels are read, which is reported if the caller `wantsLabels` and a folder or manifest might have had some.
 */
export async function findListedImages(
  list: readonly ImageInput[],
  selection: ReadingOptions,
  wantsLabels: boolean = false,
): Promise<Dataset<FoundFile>> {
  const areManifests = list.every((item) => typeof item === 'string' && isNamedLikeTable(item));
  const withoutTableOptions = { ...selection, pathColumn: undefined, images: undefined };
  const oneFile = (file: FoundFile, name: string): Dataset<FoundFile> => {
    if (selection.where !== undefined)
      throw new InputError(`--where selects key=value folders or rows, but ${name} is one image. Leave --where out.`);
    return { files: isSampled(name, selection) ? [file] : [], findings: [], skipped: [], otherFiles: 0 };
  };
  let mayHaveLabels = false;
  const imagesOf = async (item: ImageInput, position: number): Promise<Dataset<FoundFile>> => {
    if (item instanceof Uint8Array) return oneFile(fileOfBytes(item, position), `data[${position}]`);
    const entry = areManifests || isNamedLikeArchive(item) ? undefined : await statLocation(item);
    if (entry) return oneFile({ origin: absoluteLocation(item), size: entry.size, etag: entry.etag }, item);
    mayHaveLabels = true;
    return findImages(item, areManifests ? selection : withoutTableOptions, { labels: 'ignored' });
  };
  const found = await pMap(list, imagesOf, { concurrency: LISTINGS_AT_ONCE });
  const files = found.flatMap((each) => each.files);
  if (files.length === 0) throw nothingSelected('The list', 'images', selection);
  return {
    files,
    findings: [
      ...found.flatMap(({ findings }) => findings),
      ...(mayHaveLabels ? [] : ignoredOptions(selection, ['encoding'], 'the list has only images')),
      ...(wantsLabels && mayHaveLabels ? [NO_LABELS] : []),
      ...(areManifests ? [] : ignoredOptions(selection, TABLE_OPTIONS, 'the images are not read from a table')),
      ...ignoredOptions(selection, LABEL_OPTIONS, 'labels are read only when the data is one path'),
    ],
    skipped: found.flatMap(({ skipped }) => skipped),
    otherFiles: sum(found.map(({ otherFiles }) => otherFiles)),
  };
}

function isPath(value: unknown): value is string {
  return typeof value === 'string' && value.length > 0 && value.length <= MAX_PATH_LENGTH;
}
