import { parentOf } from '../../storage/store.js';
import { namerAmong } from '../folder-names.js';
import { splitNamed, splitWithin } from '../names.js';
import { foldersOf, nameOf } from '../paths.js';
import type { SplitName } from '../reading.js';

/** A folder that has images, at any depth. */
export interface Folder {
  readonly key: string;
  name: string;
  readonly children: Folder[];
  /** How many images are below it. */
  total: number;
}

/** The folders by their keys. */
export function buildTree(images: readonly { readonly key: string }[]): Map<string, Folder> {
  const root: Folder = { key: '', name: '', children: [], total: images.length };
  const folders = new Map([['', root]]);
  const folderAt = (key: string): Folder => {
    const known = folders.get(key);
    if (known) return known;
    const folder: Folder = { key, name: '', children: [], total: 0 };
    folderAt(parentOf(key)).children.push(folder);
    folders.set(key, folder);
    return folder;
  };
  for (const { key } of images) for (let at = parentOf(key); at !== ''; at = parentOf(at)) folderAt(at).total++;
  const nameFor = namerAmong([...folders.values()].map(({ children }) => children.map(({ key }) => nameOf(key))));
  for (const folder of folders.values()) folder.name = nameFor(nameOf(folder.key));
  return folders;
}

/** Goes down through folders that hold nothing but one other, such as `train/train/` and `train/images/`. */
export function unwrapped(folder: Folder): Folder {
  const [only, ...others] = folder.children;
  const isWrapper = only !== undefined && others.length === 0 && only.total > folder.total / 2;
  return isWrapper && only.children.length > 0 ? unwrapped(only) : folder;
}

export function subfolderNames(folder: Folder): string[] {
  return unwrapped(folder).children.map(({ name }) => name);
}

/** Whether two folders share at least two subfolder names, and over half of those of the one with fewer. */
export function holdSameSubfolders(a: Folder, b: Folder): boolean {
  const some = subfolderNames(a);
  const others = new Set(subfolderNames(b));
  const shared = some.filter((name) => others.has(name)).length;
  return shared >= 2 && shared > Math.min(some.length, others.size) / 2;
}

/** The children that are splits, judged by their names and contents. Empty when the folder holds no splits. */
export function splitsIn({ children }: Folder): Map<Folder, SplitName> {
  const worded = children.flatMap((child) => {
    const found = splitWithin(child.name);
    return found ? { child, ...found, affix: found.rest.join() } : [];
  });
  // "seg_train" is a split because "seg_test" is beside it. "train_station" is not.
  const named = worded.filter(
    ({ child, split, affix }) =>
      splitNamed(child.name) !== undefined ||
      worded.some(
        (other) => other.split !== split && (other.affix === affix || holdSameSubfolders(child, other.child)),
      ),
  );
  const splits = new Map(named.map(({ child, split }) => [child, split]));
  const kinds = new Set(splits.values());
  const others = children.filter((child) => !splits.has(child));

  // One folder is named as a split, and another has the same classes, as in "train" and "pruefung".
  const withSameClasses = others.filter(
    (child) => !splitWithin(child.name) && named.some((each) => holdSameSubfolders(each.child, child)),
  );
  if (kinds.size === 1 && withSameClasses.length === 1)
    return splits.set(withSameClasses[0], kinds.has('train') ? 'test' : 'train');

  // "train" and "valid" can be class names too, and are taken as such among many other flat folders.
  const hasSubfolders = named.some(({ child }) => child.children.length > 0);
  const isSplit = kinds.size > 1 ? hasSubfolders || others.length <= splits.size : others.length === 0;
  return isSplit ? splits : new Map();
}

/** Every folder at any depth that is a split, as `Reading` stores it. */
export function detectSplitFolders(folder: Folder, found: Record<string, SplitName> = {}): Record<string, SplitName> {
  for (const [{ key }, split] of splitsIn(folder)) found[toPattern(nameOf(key), foldersOf(key).length)] = split;
  for (const child of folder.children) detectSplitFolders(child, found);
  return found;
}

/** The split of the deepest folder above a file that has one. */
export function findSplitAbove(key: string, splitFolders: Readonly<Record<string, SplitName>>): SplitName | undefined {
  const splits = foldersOf(key).map((name, depth) => splitFolders[toPattern(name, depth)]);
  return splits.findLast(Boolean);
}

function toPattern(name: string, depth: number): string {
  return `${'*/'.repeat(depth)}${name}/`;
}
