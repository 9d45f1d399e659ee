import { spread, sum } from '../collections.js';
import { ImageError } from '../images/pixels.js';
import { type SparkImage, toSparkImage } from '../images/spark-image.js';
import { FileError, parentOf } from '../storage/store.js';
import type { ListedFile } from './dataset.js';
import { withImageFile } from './image-file.js';
import { hasStorageWord, wordsOf } from './names.js';
import { foldersOf, nameOf, stemOf } from './paths.js';
import type { MaskRule } from './reading.js';

const MASK_WORD = /^(masks?|labels?|annotations?|segmentations?|trimaps?|gt|truth)$/;
const MASK_SUFFIX = /[-_.](mask|seg|segmentation|gt)([-_]\d+)?$/i;

const FILES_TO_LOOK_AT = 5;
const PIXELS_TO_LOOK_AT = 10_000;
// A few colours fill nearly all of a mask, even one that was saved as a JPEG.
const MASK_COLOURS = { count: 24, share: 0.85 } as const;

const RULES: Readonly<Record<MaskRule, (images: readonly ListedFile[]) => ListedFile[]>> = {
  folder: matchByFolder,
  suffix: matchBySuffix,
  extension: matchByExtension,
};

/** The rules that find segmentation masks here. A name is not enough, since "with_mask" may be a class of photos. */
export async function detectMasks(images: readonly ListedFile[]): Promise<MaskRule[]> {
  const rules: MaskRule[] = [];
  for (const rule of Object.keys(RULES) as MaskRule[]) {
    // With no word of masks in its name, a PNG of another size than its namesake is a copy, however few its colours.
    const isMask = async (file: ListedFile): Promise<boolean> =>
      !(await isPhoto(file)) && (rule !== 'extension' || (await fitsNamesake(file, images)));
    const areMasks = await Promise.all(spread(RULES[rule](images), FILES_TO_LOOK_AT).map(isMask));
    if (areMasks.filter(Boolean).length > areMasks.length / 2) rules.push(rule);
  }
  return rules;
}

export function selectMasks(images: readonly ListedFile[], rules: readonly MaskRule[]): Set<ListedFile> {
  return new Set(rules.flatMap((rule) => RULES[rule](images)));
}

function isMaskName(folder: string): boolean {
  return wordsOf(nameOf(folder)).some((word) => MASK_WORD.test(word));
}

/** Whether a folder in the path has a name such as "masks". That alone does not make the file a mask. */
export function isInMaskFolder(key: string): boolean {
  return foldersOf(key).some(isMaskName);
}

function matchByFolder(images: readonly ListedFile[]): ListedFile[] {
  const folders = new Set<string>();
  for (const { key } of images) for (let at = parentOf(key); at && !folders.has(at); at = parentOf(at)) folders.add(at);
  const holdsImages = (folder: string): boolean => !isMaskName(folder) && hasStorageWord(nameOf(folder));
  const besideImages = new Set([...folders].filter(holdsImages).map(parentOf));
  const maskFolders = [...folders].filter((folder) => besideImages.has(parentOf(folder)) && isMaskName(folder));
  return matchWithPhoto(images, ({ key }) => maskFolders.some((folder) => key.startsWith(`${folder}/`)));
}

function matchBySuffix(images: readonly ListedFile[]): ListedFile[] {
  return matchWithPhoto(images, ({ key }) => MASK_SUFFIX.test(stemOf(key)));
}

/** The suspects that have a photo of their name: beside them or, from a folder of masks, anywhere. */
function matchWithPhoto(images: readonly ListedFile[], isSuspect: (file: ListedFile) => boolean): ListedFile[] {
  const suspects = images.filter(isSuspect);
  if (suspects.length === 0) return [];
  const paths = new Set(images.filter((file) => !isSuspect(file)).map(({ key }) => stemOf(key)));
  const names = new Set([...paths].map(nameOf));
  return suspects.filter(({ key }) => {
    const stem = stemOf(key).replace(MASK_SUFFIX, '');
    return paths.has(stem) || (isInMaskFolder(key) && names.has(nameOf(stem)));
  });
}

/** Most photos must have such a PNG, with far fewer bytes than a copy would take. */
function matchByExtension(images: readonly ListedFile[]): ListedFile[] {
  const pngs = images.filter(({ key }) => /\.png$/i.test(key));
  if (pngs.length === 0 || pngs.length === images.length) return [];
  const photos = new Map(images.flatMap((file) => (/\.png$/i.test(file.key) ? [] : [[stemOf(file.key), file]])));
  const paired = pngs.filter(({ key }) => photos.has(stemOf(key)));
  const small = paired.filter(({ key, size }) => size < (photos.get(stemOf(key)) as ListedFile).size / 2);
  return paired.length > photos.size / 2 && small.length > paired.length / 2 ? paired : [];
}

async function fitsNamesake(png: ListedFile, images: readonly ListedFile[]): Promise<boolean> {
  const namesakes = images.filter(({ key }) => stemOf(key) === stemOf(png.key));
  const decoded = await Promise.all(namesakes.map(decode));
  return new Set(decoded.map((image) => image && image.width * image.height)).size === 1;
}

async function isPhoto(file: ListedFile): Promise<boolean> {
  const image = await decode(file);
  if (!image) return false;
  const data = image.data as Uint8Array;
  const step = image.nChannels * Math.ceil((image.width * image.height) / PIXELS_TO_LOOK_AT);
  const counts = new Map<string, number>();
  for (let at = 0; at < data.length; at += step) {
    const colour = data.subarray(at, at + image.nChannels).join();
    counts.set(colour, (counts.get(colour) ?? 0) + 1);
  }
  const sorted = [...counts.values()].sort((a, b) => b - a);
  return sum(sorted.slice(0, MASK_COLOURS.count)) < MASK_COLOURS.share * sum(sorted);
}

async function decode(file: ListedFile): Promise<SparkImage | undefined> {
  try {
    return await withImageFile(file, (bytes) => toSparkImage(file.origin, bytes, true));
  } catch (error) {
    if (error instanceof FileError || error instanceof ImageError) return undefined;
    throw error;
  }
}
