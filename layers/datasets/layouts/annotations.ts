import { InputError } from '../../errors.js';
import { readLocation } from '../../storage/locations.js';
import { FileError } from '../../storage/store.js';
import type { ListedFile } from '../dataset.js';
import { hasLabelOption } from '../options.js';
import { CERTAINTY, type FolderContents, findSidecars, type LayoutCandidate } from './layout.js';

interface Format {
  readonly name: string;
  readonly extension: RegExp;
  /** Whether each image has a file of its own, with its name. */
  readonly isSidecar: boolean;
  readonly content: RegExp;
}

const FORMATS: readonly Format[] = [
  // A class number, and then the coordinates of a box or a polygon, each from 0 to 1.
  { name: 'YOLO', extension: /\.txt$/i, isSidecar: true, content: /^\s*\d+([ \t]+-?[01](\.\d+(e-\d+)?)?){4,}\s*$/m },
  { name: 'Pascal VOC', extension: /\.xml$/i, isSidecar: true, content: /<(bndbox|polygon)>/ },
  { name: 'LabelMe', extension: /\.json$/i, isSidecar: true, content: /"shapes"\s*:\s*\[\s*\{/ },
  { name: 'COCO', extension: /\.json$/i, isSidecar: false, content: /"(bbox|segmentation)"\s*:\s*(\[\s*[[\d-]|\{)/ },
];
const FILES_TO_LOOK_AT = 5;
const PEEK_BYTES: number = 2 ** 18;
const MIN_SHARE_ANNOTATED = 0.3;

/** Recognises a data set for detection or segmentation, so that the error or warning can say what it is. */
export async function annotations(contents: FolderContents): Promise<LayoutCandidate[]> {
  const found = hasLabelOption(contents.options) ? undefined : await findAnnotations(contents);
  if (!found) return [];
  const { task, example } = found;
  const refusal = new InputError(
    `${contents.data} is a set for ${task}, as ${example.key} shows. Graft gives each whole image one class. Crop the objects into a folder for each class, or export the set for classification.`,
  );
  const warning = `These data also have annotations for ${task}, such as ${example.key}. Graft uses only whole images and their classes.`;
  return [{ certainty: CERTAINTY.probable, warning, refusal }];
}

async function findAnnotations(contents: FolderContents): Promise<{ task: string; example: ListedFile } | undefined> {
  const { images, masks, others } = contents;
  const sidecars = findSidecars(contents);
  for (const { name, extension, isSidecar, content } of FORMATS) {
    const files = others.filter(
      (file) => file.size > 0 && extension.test(file.key) && sidecars.has(file) === isSidecar,
    );
    if (isSidecar && files.length < MIN_SHARE_ANNOTATED * images.length) continue;
    for (const example of files.toSorted((a, b) => b.size - a.size).slice(0, FILES_TO_LOOK_AT))
      if (content.test(await startAndEndOf(example)))
        return { task: `object detection or segmentation (${name})`, example };
  }
  return masks.length > MIN_SHARE_ANNOTATED * images.length ? { task: 'segmentation', example: masks[0] } : undefined;
}

/** The start and the end of a file. COCO lists every image before the first box. */
export async function startAndEndOf({ origin, size }: ListedFile): Promise<string> {
  try {
    const offsets = size > PEEK_BYTES ? [0, size - PEEK_BYTES] : [0];
    const ends = await Promise.all(offsets.map((offset) => readLocation(origin, { offset, length: PEEK_BYTES })));
    return Buffer.concat(ends).toString();
  } catch (error) {
    if (error instanceof FileError) return '';
    throw error;
  }
}
