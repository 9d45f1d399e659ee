/** Labels that come from the images' paths alone. */

import { InputError } from '../../errors.js';
import { parentOf } from '../../storage/store.js';
import { listed } from '../../wording.js';
import type { ListedFile } from '../dataset.js';
import { namerAmong } from '../folder-names.js';
import { splitNamed } from '../names.js';
import { foldersOf, nameOf } from '../paths.js';
import type { ClassParentReading, LabelSource } from '../reading.js';
import { captured } from '../subjects.js';
import type { Folder } from './folder-tree.js';
import type { FolderContents } from './layout.js';

export function labelByFolderOrPath(
  { data, images, tree }: FolderContents,
  source: LabelSource,
): readonly ListedFile[] {
  if (source.from !== 'folders') return labelByPath(data, images, source);
  const classes = new Map(
    source.parents.flatMap(({ folder, except, split }) =>
      (tree.get(folder) as Folder).children.flatMap(({ key, name }) =>
        except.includes(key) ? [] : [[key, { label: name, split }] as const],
      ),
    ),
  );
  const isSplitAbove = source.parents.some(({ split }) => split !== undefined);
  const files = images.map((file) => {
    let folder = parentOf(file.key);
    while (folder !== '' && !classes.has(folder)) folder = parentOf(folder);
    const found = classes.get(folder);
    if (!found) return file;
    const inside = folder === parentOf(file.key) ? undefined : file.split;
    const split = isSplitAbove ? found.split : (splitNamed(file.columns?.split ?? '') ?? inside);
    return { ...file, label: found.label, split };
  });
  return withReasons(files, source.parents);
}

/** Names the folders that hold images and are no classes, such as a class that was put beside train/ and val/. */
function withReasons(files: readonly ListedFile[], parents: readonly ClassParentReading[]): readonly ListedFile[] {
  const findStrayFolder = ({ key, label, split }: ListedFile): string | undefined =>
    label !== undefined || split !== undefined
      ? undefined
      : foldersOf(key)
          .map((_, depth, names) => `${names.slice(0, depth + 1).join('/')}/`)
          .find((above) => !parents.some(({ folder }) => `${folder}/`.startsWith(above)));
  const folders = [...new Set(files.flatMap((file) => findStrayFolder(file) ?? []))];
  const isSplit = parents.every(({ split }) => split !== undefined);
  const whyUnlabelled = `in ${listed(folders)}, ${isSplit ? 'outside the folders of the split' : 'not taken for a class'}`;
  return folders.length === 0
    ? files
    : files.map((file) => (findStrayFolder(file) ? { ...file, whyUnlabelled } : file));
}

/** Applies a source that needs only the paths. A pattern is tried on a file's name, and then on its path. */
export function labelByPath(data: string, images: readonly ListedFile[], source: LabelSource): readonly ListedFile[] {
  const requireLabels = (files: ListedFile[], option: string): ListedFile[] => {
    if (files.some(({ label }) => label !== undefined)) return files;
    throw new InputError(`${option} finds no label in ${data}. Make it fit paths such as ${images[0].key}.`);
  };
  if (source.from === 'folder-key')
    return images.map((file) => ({ ...file, label: file.columns?.[source.key] || undefined }));
  if (source.from === 'pattern') {
    const pattern = new RegExp(source.pattern);
    const findLabel = (key: string): string | undefined => captured(pattern, nameOf(key)) ?? captured(pattern, key);
    const files = images.map((file) => ({ ...file, label: findLabel(file.key) }));
    return requireLabels(files, '--label-pattern');
  }
  if (source.from !== 'folder-level') return images;
  const folders = images.map(({ key }) => foldersOf(key).at(source.level - 1));
  const nameFor = namerAmong([[...new Set(folders)].filter((folder) => folder !== undefined)]);
  const files = images.map((file, at) => {
    const label = folders[at] && nameFor(folders[at]);
    // A folder that the user has chosen as a class, such as "train", is not also a split.
    return { ...file, label, split: label !== undefined && splitNamed(label) === file.split ? undefined : file.split };
  });
  return requireLabels(files, `--class-level ${source.level}`);
}
