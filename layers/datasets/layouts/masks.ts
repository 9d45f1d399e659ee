import { spread } from '../../collections.js';
import { readHeader } from '../../images/headers.js';
import { FileError, parentOf } from '../../storage/store.js';
import { nameOf, stemOf } from '../clutter.js';
import type { ListedFile } from '../dataset.js';
import { readImageFile } from '../image-file.js';
import { hasStorageWord, wordsOf } from '../names.js';

const MASK_WORD = /^(masks?|labels?|annotations?|segmentations?|trimaps?|gt|truth)$/;
const MASK_SUFFIX = /[-_.](mask|seg|segmentation|gt)([-_]\d+)?$/i;

const PAIRS_TO_LOOK_AT = 8;

/** The images that mark the pixels of others. */
export async function masksAmong(images: readonly ListedFile[]): Promise<Set<ListedFile>> {
  return new Set([...namedMasks(images), ...(await pairedMasks(images))]);
}

/** Those in `masks/` beside `images/`, and `x_mask.png` beside `x.jpg`. Both need their twin, since "mask" is also a class. */
function namedMasks(images: readonly ListedFile[]): ListedFile[] {
  const folders = new Set<string>();
  for (const { key } of images) for (let at = parentOf(key); at && !folders.has(at); at = parentOf(at)) folders.add(at);
  const isMaskName = (folder: string): boolean => wordsOf(nameOf(folder)).some((word) => MASK_WORD.test(word));
  const holdsImages = (folder: string): boolean => !isMaskName(folder) && hasStorageWord(nameOf(folder));
  const besideImages = new Set([...folders].filter(holdsImages).map(parentOf));
  const maskFolders = [...folders].filter((folder) => besideImages.has(parentOf(folder)) && isMaskName(folder));

  const isInMaskFolder = ({ key }: ListedFile): boolean => maskFolders.some((folder) => key.startsWith(`${folder}/`));
  const suspects = new Set(images.filter((file) => isInMaskFolder(file) || MASK_SUFFIX.test(stemOf(file.key))));
  if (suspects.size === 0) return [];
  const stems = images.filter((file) => !suspects.has(file)).map(({ key }) => stemOf(key));
  const [paths, names] = [new Set(stems), new Set(stems.map(nameOf))];
  const hasTwin = (file: ListedFile): boolean => {
    const stem = stemOf(file.key).replace(MASK_SUFFIX, '');
    return isInMaskFolder(file) ? names.has(nameOf(stem)) : paths.has(stem);
  };
  return [...suspects].filter(hasTwin);
}

/** `x.png` beside `x.jpg`, when it has as many pixels in far fewer bytes. A lossless copy would be the larger. */
async function pairedMasks(images: readonly ListedFile[]): Promise<ListedFile[]> {
  const pngs = images.filter(({ key }) => /\.png$/i.test(key));
  if (pngs.length === 0) return [];
  const jpegs = new Map(images.flatMap((file) => (/\.jpe?g$/i.test(file.key) ? [[stemOf(file.key), file]] : [])));
  const paired = pngs.filter(({ key }) => jpegs.has(stemOf(key)));
  if (paired.length <= jpegs.size / 2) return [];
  const isMask = async (png: ListedFile): Promise<boolean> => {
    const jpeg = jpegs.get(stemOf(png.key)) as ListedFile;
    return png.size < jpeg.size / 2 && (await dimensionsOf(png)) === (await dimensionsOf(jpeg));
  };
  const verdicts = await Promise.all(spread(paired, PAIRS_TO_LOOK_AT).map(isMask));
  return verdicts.filter(Boolean).length > verdicts.length / 2 ? paired : [];
}

async function dimensionsOf(file: ListedFile): Promise<string> {
  try {
    const header = readHeader(Buffer.from(await readImageFile(file)));
    return header ? `${header.width} ${header.height}` : file.key;
  } catch (error) {
    if (error instanceof FileError) return file.key;
    throw error;
  }
}
