import { parentOf } from '../../storage/store.js';
import { eachClass, listed, quoted } from '../../wording.js';
import type { Finding, ListedFile } from '../dataset.js';
import { nameIn } from '../folder-names.js';
import { isStorageName } from '../names.js';
import { hasLabelOption } from '../options.js';
import { nameOf } from '../paths.js';
import { isNamedLikeTable } from '../tables/open-table.js';
import { labelNameAmong } from '../tables/table.js';
import { type Choice, ChoiceError } from '../way-out.js';
import { type Arrangement, arrangementsIn, classNamesIn, hasClasses } from './arrangements.js';
import { detectSplitFolders, type Folder } from './folder-tree.js';
import { CERTAINTY, type FolderContents, type LayoutCandidate, pathTo, type Readable } from './layout.js';

/** A folder for each class, perhaps nested in other folders, with the split above the classes or inside them. */
export function classFolders(contents: FolderContents): LayoutCandidate[] {
  const { data, options, images, tree } = contents;
  const keys = listFolderKeys(images);
  const key = options.labelColumn ?? (hasLabelOption(options) ? undefined : labelNameAmong(keys));
  if (key !== undefined && keys.includes(key)) {
    const certainty = options.labelColumn === undefined ? CERTAINTY.likely : CERTAINTY.sure;
    const choice = { gives: `the ${key}=… folders as classes`, data, options: { labelColumn: key } };
    const summary = `a folder named ${key}=… for each class`;
    return [{ layout: 'class-folders', certainty, choice, labels: { from: 'folder-key', key }, summary }];
  }
  if (hasLabelOption(options)) return [];

  const known = new Set(options.knownLabels);
  const all = arrangementsIn(tree.get('') as Folder, known);
  const expected = all.filter((each) => classNamesIn(each).some((label) => known.has(label)));
  return (expected.length > 0 ? expected : all).map((arrangement) => {
    const isLikely = expected.length > 0 || (hasClasses(arrangement) && !holdsDataSet(arrangement));
    const choice = describeChoice(contents, arrangement);
    const ranked = { certainty: isLikely ? CERTAINTY.likely : CERTAINTY.guess, choice };
    const refusal = refuseStorageNames(contents, arrangement, choice) ?? refuseAnomalySet(contents, arrangement);
    return refusal ? { ...ranked, refusal } : { ...ranked, ...describeReading(contents, arrangement) };
  });
}

/** The keys of the `key=value` folders. */
export function listFolderKeys(images: readonly ListedFile[]): string[] {
  return [...new Set(images.flatMap(({ columns = {} }) => Object.keys(columns)))];
}

/** For each supposed class, how many splits such as train/ and test/ it has inside. */
function countInnerSplits({ parents }: Arrangement): number[] {
  return parents.flatMap(({ classes }) => classes.map((each) => new Set(Object.values(detectSplitFolders(each))).size));
}

/** If some classes but under half have splits inside, they are a project's folders, one of which holds the data set. */
function holdsDataSet(arrangement: Arrangement): boolean {
  const counts = countInnerSplits(arrangement);
  const withSplit = counts.filter((count) => count > 1).length;
  return withSplit > 0 && withSplit < counts.length / 2;
}

/** An arrangement is selected by its top folder, with `--class-level` if that alone is ambiguous. */
function describeChoice(contents: FolderContents, arrangement: Arrangement): Choice {
  const { top, parents } = arrangement;
  const names = classNamesIn(arrangement);
  const hasTables = contents.others.some(({ key }) => key.startsWith(`${top.key}/`) && isNamedLikeTable(key));
  const isUnambiguous =
    top.key !== '' && !hasTables && arrangementsIn(top, new Set()).length === 1 && !names.every(isStorageName);
  const depth = parents[0].classes.at(0)?.key.slice(top.key.length).split('/').filter(Boolean).length;
  return {
    gives: `the classes ${quoted(names, 3)}${top.key && ` in ${top.key}/`}`,
    data: pathTo(contents, top.key),
    options: { classLevel: isUnambiguous ? undefined : depth },
  };
}

function describeReading(contents: FolderContents, arrangement: Arrangement): Omit<Readable, 'certainty'> {
  const parents = arrangement.parents.map(({ folder, classes, split }) => {
    const isClass = new Set(classes);
    return {
      folder: folder.key,
      except: folder.children.flatMap((each) => (isClass.has(each) ? [] : each.key)),
      split,
    };
  });
  const isAtTop = parents.some(({ folder }) => folder === '');
  const where = isAtTop ? '' : `, in ${listed(parents.map(({ folder }) => `${folder}/`))}`;
  const hasInnerSplit = parents.every(({ split }) => !split) && countInnerSplits(arrangement).some(Boolean);
  return {
    layout: 'class-folders',
    labels: { from: 'folders', parents },
    summary: `a folder for each class${where}${hasInnerSplit ? ', with the split inside each' : ''}`,
    findings: findEmptyClasses(contents, arrangement),
  };
}

function refuseStorageNames(
  { data, options }: FolderContents,
  arrangement: Arrangement,
  choice: Choice,
): ChoiceError | undefined {
  const labels = classNamesIn(arrangement);
  if (labels.length < 2 || labels.some((name) => !isStorageName(name) || options.knownLabels?.includes(name)))
    return undefined;
  const problem = `The folders in ${data}, ${quoted(labels)}, are not named like classes, and no table there gives labels.`;
  return new ChoiceError(problem, [choice]);
}

/** A set such as MVTec AD has only good items to train on, and the defects in the test set. */
function refuseAnomalySet(contents: FolderContents, { parents }: Arrangement): ChoiceError | undefined {
  const train = parents.find(({ split }) => split === 'train');
  const test = parents.find(({ split }) => split === 'test');
  if (contents.options.knownLabels?.length || parents.length > 2) return undefined;
  if (train?.classes.length !== 1 || !test || test.classes.length < 2) return undefined;
  const problem = `${contents.data} is a set for anomaly detection: it trains only on "${train.classes[0].name}". Graft needs examples of every class.`;
  return new ChoiceError(problem, [{ gives: 'the classes of its test set', data: pathTo(contents, test.folder.key) }]);
}

function findEmptyClasses({ images, folders, tree }: FolderContents, arrangement: Arrangement): Finding[] {
  // With key=value folders, a class may look empty only because --where left out its images.
  if (images.some(({ columns }) => columns !== undefined)) return [];
  const places = new Set(arrangement.parents.map(({ folder }) => folder.key));
  const labels = new Set(classNamesIn(arrangement));
  const candidates = folders.filter((key) => places.has(parentOf(key)) && !tree.has(key));
  const empty = [...new Set(candidates.map((key) => nameIn(nameOf(key))))].filter((label) => !labels.has(label));
  const message = `${eachClass(empty.sort())} has no images, so it is left out.`;
  return empty.length === 0 ? [] : [{ kind: 'empty-class', message, origins: [] }];
}
