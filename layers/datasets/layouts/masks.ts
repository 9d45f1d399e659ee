import { parentOf } from '../../storage/store.js';
import { nameOf, stemOf } from '../clutter.js';
import type { ListedFile } from '../dataset.js';
import { hasStorageWord, wordsOf } from '../names.js';

const MASK_WORD = /^(masks?|labels?|annotations?|segmentations?|trimaps?|gt|truth)$/;
const MASK_SUFFIX = /[-_.](mask|seg|segmentation|gt)([-_]\d+)?$/i;

/**
 * The images that mark the pixels of others: those in `masks/` beside `images/`, and `x_mask.png` beside `x.jpg`.
 * Both need their twin, since "mask" is also a class.
 */
export function masksAmong(images: readonly ListedFile[]): Set<ListedFile> {
  const folders = new Set<string>();
  for (const { key } of images) for (let at = parentOf(key); at && !folders.has(at); at = parentOf(at)) folders.add(at);
  const isMaskName = (folder: string): boolean => wordsOf(nameOf(folder)).some((word) => MASK_WORD.test(word));
  const holdsImages = (folder: string): boolean => !isMaskName(folder) && hasStorageWord(nameOf(folder));
  const besideImages = new Set([...folders].filter(holdsImages).map(parentOf));
  const maskFolders = [...folders].filter((folder) => besideImages.has(parentOf(folder)) && isMaskName(folder));

  const isInMaskFolder = ({ key }: ListedFile): boolean => maskFolders.some((folder) => key.startsWith(`${folder}/`));
  const suspects = new Set(images.filter((file) => isInMaskFolder(file) || MASK_SUFFIX.test(stemOf(file.key))));
  if (suspects.size === 0) return suspects;
  const stems = images.filter((file) => !suspects.has(file)).map(({ key }) => stemOf(key));
  const [paths, names] = [new Set(stems), new Set(stems.map(nameOf))];
  const hasTwin = (file: ListedFile): boolean => {
    const stem = stemOf(file.key).replace(MASK_SUFFIX, '');
    return isInMaskFolder(file) ? names.has(nameOf(stem)) : paths.has(stem);
  };
  return new Set([...suspects].filter(hasTwin));
}
