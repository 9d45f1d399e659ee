import { withoutOtherFiles } from '../clutter.js';
import type { ListedFile } from '../dataset.js';
import { NoSuchColumnError } from '../filters.js';
import { type Listing, listFiles } from '../listing.js';
import { detectMasks, selectMasks } from '../masks.js';
import { splitNamed } from '../names.js';
import type { ReadingOptions, Selection } from '../options.js';
import { stemOf } from '../paths.js';
import { isNamedLikeTable } from '../tables/open-table.js';
import { buildTree, detectSplitFolders, type Folder, findSplitAbove } from './folder-tree.js';
import type { FolderContents } from './layout.js';

export function isNamedLikeArchive(name: string): boolean {
  return /\.(zip|tar)$/i.test(name);
}

/** Lists a folder's files, and picks out the images. If it has archives and no images, their files are listed. */
export async function listImages(
  data: string,
  selection: Selection,
): Promise<Listing & { readonly images: readonly ListedFile[]; readonly archives: readonly string[] }> {
  const listing = await listFiles(data, selection);
  // A file that the user named on its own counts as an image, so that its fault is reported.
  const isOneFile = listing.files.length === 1 && data.endsWith(listing.files[0].key) && !isNamedLikeArchive(data);
  const images = isOneFile ? listing.files : await withoutOtherFiles(listing.files);
  const archives = listing.files.filter(({ key }) => isNamedLikeArchive(key));
  if (images.length > 0 || archives.length === 0) return { ...listing, images, archives: [] };

  const files = listing.files.filter(({ key }) => !isNamedLikeArchive(key));
  for (const archive of archives) {
    const inside = await listFiles(`${archive.origin}!`, selection);
    for (const file of inside.files) files.push({ ...file, key: `${stemOf(archive.key)}/${file.key}` });
  }
  return { ...listing, files, images: await withoutOtherFiles(files), archives: archives.map(({ key }) => key) };
}

/** Lists a folder for the layout detectors. `--sample` is applied later, so that it cannot change the layout. */
export async function listContents(data: string, given: ReadingOptions): Promise<FolderContents> {
  const { listing, where } = await listPruned(data, { ...given, sample: undefined });
  const maskRules = await detectMasks(listing.images);
  const masks = selectMasks(listing.images, maskRules);
  const pictures = listing.images.filter((file) => !masks.has(file));
  const tree = buildTree(pictures);
  const splitFolders = detectSplitFolders(tree.get('') as Folder);
  const isImage = new Set(listing.images);
  return {
    data,
    root: listing.root,
    options: { ...given, where },
    rules: { masks: maskRules, splitFolders },
    tree,
    images: pictures.map((file) => ({
      ...file,
      split: findSplitAbove(file.key, splitFolders) ?? splitNamed(file.columns?.split ?? ''),
    })),
    masks: [...masks],
    others: listing.files.filter((file) => !isImage.has(file)),
    folders: listing.folders,
    archives: listing.archives,
  };
}

/** Applies `--where` to the folders or, if they have no such columns, gives it back for a table to apply. */
async function listPruned(
  data: string,
  selection: Selection,
): Promise<{ listing: Awaited<ReturnType<typeof listImages>>; where?: Selection['where'] }> {
  try {
    return { listing: await listImages(data, selection) };
  } catch (error) {
    if (!(error instanceof NoSuchColumnError)) throw error;
    const listing = await listImages(data, { ...selection, where: undefined });
    if (!listing.files.some(({ key }) => isNamedLikeTable(key))) throw error;
    return { listing, where: selection.where };
  }
}
