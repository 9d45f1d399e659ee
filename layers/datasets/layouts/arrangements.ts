import {
  hasStorageWord,
  isAuxiliaryName,
  isBatchName,
  isStorageName,
  splitNamed,
  splitWithin,
  UNSURE_FOLDER,
} from '../names.js';
import type { SplitName } from '../reading.js';
import { type Folder, holdSameSubfolders, splitsIn, subfolderNames, unwrapped } from './folder-tree.js';

/** A folder whose subfolders are classes. */
export interface ClassParent {
  readonly folder: Folder;
  readonly classes: readonly Folder[];
  readonly split?: SplitName;
}

/** One way in which a tree of folders may hold classes. */
export interface Arrangement {
  readonly parents: readonly ClassParent[];
  /** The folder that holds all of it. */
  readonly top: Folder;
}

// A folder with this share of the images is taken for the data set, even if a few flat folders are beside it.
const DOMINANT_SHARE = 0.9;
// A folder such as docs/ is no class if it has fewer images than this share of the median class.
const MAX_AUXILIARY_SHARE = 0.1;

/** Each plausible arrangement of the classes below a folder. `known` are labels that are expected among them. */
export function arrangementsIn(top: Folder, known: ReadonlySet<string>): Arrangement[] {
  const { children } = top;
  const here: Arrangement = { top, parents: classParentsAt(top) };
  if (children.length === 0) return [];
  if (children.filter(({ name }) => known.has(name)).length >= children.length / 2) return [here];

  const splits = splitsIn(top);
  if (splits.size > 0) return splitArrangement(top, splits);

  const [main, ...rivals] = children.filter((child) => !isSmallAuxiliary(child, top));
  if (rivals.length === 0 && children.length > 1 && main.children.length > 0) return arrangementsIn(main, known);

  const inner = children.flatMap((child) => {
    const found = arrangementsIn(child, known).filter(hasClasses);
    return found.length > 0 ? { child, found } : [];
  });
  if (inner.length === 0) return [here];
  const alternatives = inner.flatMap(({ found }) => found);
  const nested = inner.map(({ child }) => child);
  const others = children.filter((child) => !nested.includes(child));
  const held = nested.reduce((count, { total }) => count + total, 0) / top.total;
  if (nested.length === 1) {
    const place = whereClassesAre(nested[0], others, held, alternatives);
    return { inside: alternatives, either: [...alternatives, here], here: [here] }[place];
  }

  const largest = nested.reduce((a, b) => (b.total > a.total ? b : a));
  const alike = nested.filter((child) => holdSameSubfolders(child, largest));
  const isRepeated = alike.length > 1 && alike.length > nested.length / 2 && held > 0.5;
  if (isRepeated) {
    const joined: Arrangement = { top, parents: inner.flatMap(({ found }) => found[0].parents) };
    if (nested.every(({ name }) => isBatchName(name) && /\d/.test(name))) return [joined];
    // With many such folders (say, each with "front" and "back"), the error does not offer each as a choice.
    return [...(nested.length <= 3 ? alternatives : []), joined, here];
  }
  const sets = inner.filter(({ child, found }) => found.some(isSplit) || isSetName(child.name));
  const setsHeld = sets.reduce((count, { child }) => count + child.total, 0) / top.total;
  if (setsHeld <= 0.5) return [here];
  const isAlone = sets.length === 1 && children.every((child) => child === sets[0].child || isNotClass(child));
  return isAlone ? sets[0].found : [...sets.flatMap(({ found }) => found), here];
}

/** When one child alone has class-like subfolders: are the classes `inside` it, or `here`? It has `share` of images. */
function whereClassesAre(
  nested: Folder,
  others: readonly Folder[],
  share: number,
  found: readonly Arrangement[],
): 'inside' | 'either' | 'here' {
  if (others.length === 0) return share > 0.5 ? 'inside' : 'here';
  if (others.every(isNotClass)) return 'inside';
  const looksLikeSet = found.some(isSplit) || isSetName(nested.name);
  if (looksLikeSet && share > DOMINANT_SHARE) return 'inside';
  return (looksLikeSet && share > 0.5) || share > DOMINANT_SHARE ? 'either' : 'here';
}

function isSetName(name: string): boolean {
  return hasStorageWord(name) || splitNamed(name) === 'train';
}

/** Whether a folder is named like extras or storage, and so is probably no class. */
function isNotClass({ name }: Folder): boolean {
  return isAuxiliaryName(name) || isStorageName(name);
}

/** True for a folder such as a repository's `docs/`, with far fewer pictures than the classes have. */
function isSmallAuxiliary(folder: Folder, { children }: Folder): boolean {
  if (!isAuxiliaryName(folder.name)) return false;
  const totals = children.map(({ total }) => total).sort((a, b) => a - b);
  return folder.total < MAX_AUXILIARY_SHARE * totals[totals.length >> 1];
}

function splitArrangement(top: Folder, splits: ReadonlyMap<Folder, SplitName>): Arrangement[] {
  const parents = [...splits].flatMap(([folder, split]) => {
    const inside = unwrapped(folder);
    const isInBatches = inside.children.every(({ name, children }) => isStorageName(name) && children.length > 0);
    return (isInBatches ? inside.children.map(unwrapped) : [inside]).map((each) => ({
      folder: each,
      classes: each.children.filter(
        (child) => !isWrapper(child, each) && !(each.children.length > 2 && isUnlabelled(child)),
      ),
      split,
    }));
  });
  const labelled = parents.filter(({ classes }) => classes.length > 0);
  return labelled.length > 0 ? [{ top, parents: labelled }] : [];
}

// CVAT exports such images as no_label/, FiftyOne as _unlabeled/, and --sort-into as _unsure/.
function isUnlabelled({ name }: Folder): boolean {
  return name === UNSURE_FOLDER || /^(_?unlabell?ed|no_label)$/i.test(name);
}

// As in "train/images/" and "train/train/".
function isWrapper({ name }: Folder, parent: Folder): boolean {
  return parent.children.length === 1 && (isStorageName(name) || name === parent.name);
}

/** Takes a folder's children for the classes, except those named as a test set, as unlabelled or as small extras. */
function classParentsAt(folder: Folder): ClassParent[] {
  const isTest = ({ name }: Folder): boolean => splitNamed(name) === 'test' && /^test/i.test(name);
  const isNoClass = (child: Folder): boolean => isTest(child) || isSmallAuxiliary(child, folder) || isUnlabelled(child);
  const classes = folder.children.filter((child) => !isNoClass(child));
  if (classes.length < 2) return [{ folder, classes: folder.children.filter(({ name }) => name !== UNSURE_FOLDER) }];
  const names = new Set(classes.map(({ name }) => name));
  const tests = folder.children.filter(
    (child) => isTest(child) && subfolderNames(child).some((each) => names.has(each)),
  );
  return [
    { folder, classes },
    ...tests.map(unwrapped).map((each): ClassParent => ({ folder: each, classes: each.children, split: 'test' })),
  ];
}

export function classNamesIn({ parents }: Arrangement): string[] {
  return [...new Set(parents.flatMap(({ classes }) => classes.map(({ name }) => name)))].sort();
}

/** Whether there are two or more class names, and they are not just names of batches or splits. */
export function hasClasses(arrangement: Arrangement): boolean {
  const labels = classNamesIn(arrangement);
  return labels.length > 1 && !labels.every((label) => isBatchName(label) || splitWithin(label) !== undefined);
}

function isSplit({ parents }: Arrangement): boolean {
  return parents.some(({ split }) => split !== undefined);
}
