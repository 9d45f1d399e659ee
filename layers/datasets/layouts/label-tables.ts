import { groupBy } from '../../collections.js';
import { InputError } from '../../errors.js';
import { parentOf } from '../../storage/store.js';
import type { ListedFile } from '../dataset.js';
import { hasLabelSets, labelSet, labelsOf } from '../label-sets.js';
import type { SplitName } from '../reading.js';
import type { Choice } from '../way-out.js';
import { classFolders } from './class-folders.js';
import type { FoundTables } from './inner-tables.js';
import { listKeys } from './join-tables.js';
import { CERTAINTY, type FolderContents, type LayoutCandidate, pathTo, type Readable } from './layout.js';
import { labelByFolderOrPath } from './path-labels.js';
import { asList, hasSets, type InnerTable } from './table-labels.js';

type LabelsByOrigin = ReadonlyMap<string, string>;

/** The one likely way to read the folders as classes, and the images as it labels them. */
interface ByFolder {
  readonly candidate: Readable;
  readonly files: readonly ListedFile[];
}

// A table that labels less than this share of the images does not compete with class folders.
const MIN_SHARE_TO_COMPETE = 0.3;
export const SETS_ADVICE =
  'it gives an image several labels. To train on those and not on the folders, give --multi-label.';

/** Labels in tables among the images, as from Hugging Face, Roboflow and Kaggle. Agreeing tables are one candidate. */
export function labelTables(contents: FolderContents, found: FoundTables): LayoutCandidate[] {
  const { labelColumn, multiLabel } = contents.options;
  const refuse = (refusal?: InputError): LayoutCandidate[] =>
    refusal ? [{ certainty: labelColumn === undefined ? CERTAINTY.probable : CERTAINTY.likely, refusal }] : [];
  if (found.tables.length === 0) return refuse(found.broken.at(0)?.refusal);

  const folders = classFolders(contents).filter(({ certainty }) => certainty === CERTAINTY.likely);
  const candidate = folders.length === 1 && !folders[0].refusal ? folders[0] : undefined;
  const byFolder = candidate && { candidate, files: labelByFolderOrPath(contents, candidate.labels) };
  // Reading only the intact tables would give some of the data as if it were all of it.
  if (found.broken.length > 0 && !byFolder) return refuse(found.broken[0].refusal);
  // Beside class folders, a multi-label table may just be tags, so the folders win unless an option asks for it.
  const isNote = (table: InnerTable): boolean => Boolean(byFolder && !labelColumn && !multiLabel && hasSets(table));
  const tables = found.tables.map((table) => (isNote(table) ? asList(table, new InputError(SETS_ADVICE)) : table));
  const lists = tables.filter(({ labels }) => labels === 'none');
  const sets = groupAgreeing(tables.filter(({ labels }) => labels !== 'none'));
  if (sets.length > 0) return sets.map((set) => judgeTables(contents, set, lists, folders.length > 0, byFolder));
  if (!byFolder) return refuse(lists.find(({ refusal }) => refusal)?.refusal);

  const joined = joinWithFolders(byFolder, lists);
  if (fitsSplit(lists, byFolder)) return [joined];
  const { data, options } = describeChoice(contents, lists);
  const gives = `the split in ${listKeys(lists)}`;
  const choice = { gives, data, options: { ...options, labelPattern: '([^/]+)/[^/]+$' } };
  return [{ ...joined, certainty: CERTAINTY.likely, choice }];
}

function judgeTables(
  contents: FolderContents,
  set: readonly InnerTable[],
  lists: readonly InnerTable[],
  hasFolders: boolean,
  byFolder?: ByFolder,
): Readable {
  const { labelColumn, multiLabel } = contents.options;
  const tables = [...set, ...lists];
  const labels = labelsIn(set);
  const relation = byFolder && compareWithFolders(labels, labelsIn([byFolder]));
  const hasSeveral = set.some(({ files }) => files.some((file) => labelsOf(file).length > 1));
  if (byFolder && !hasSeveral && relation === 'same' && fitsSplit(tables, byFolder))
    return joinWithFolders(byFolder, tables);
  const isGuess = set.every((table) => table.labels === 'guessed') && relation !== 'finer';
  const isDoubtful = isGuess || (hasFolders && labels.size < MIN_SHARE_TO_COMPETE * contents.images.length);
  const isAsked = labelColumn !== undefined || (multiLabel === true && hasSeveral && !isDoubtful);
  // What a labelling tool exported was meant as labels, whatever the folders are called.
  const isExport = set.every(({ table }) => table.labelColumns !== undefined) && !isDoubtful;
  return {
    layout: 'label-table',
    certainty: isAsked || isExport ? CERTAINTY.sure : isDoubtful ? CERTAINTY.probable : CERTAINTY.likely,
    choice: describeChoice(contents, set),
    labels: { from: 'tables' },
    tables,
    summary: `images listed in ${listKeys(set)}${set[0].columns}`,
  };
}

/** The folders' labels, with what the tables add: the split, the subjects, and labels for images in no class folder. */
function joinWithFolders({ candidate }: ByFolder, tables: readonly InnerTable[]): Readable {
  const agreeing = listKeys(tables.filter(({ labels }) => labels !== 'none'));
  const summary = `${candidate.summary}${agreeing && `, together with ${agreeing}`}`;
  return { ...candidate, certainty: CERTAINTY.sure, choice: undefined, tables, summary };
}

function describeChoice(contents: FolderContents, set: readonly InnerTable[]): Choice {
  const findTable = (wanted: SplitName): InnerTable | undefined =>
    set.find(({ files }) => files.every(({ split }) => split === wanted));
  const test = findTable('test') ?? findTable('validation');
  const main = findTable('train') ?? set.find((table) => table !== test) ?? set[0];
  // A table that is named as the data is searched for images only below its own folder, so others need --images.
  const folder = parentOf(main.key) && `${parentOf(main.key)}/`;
  const areElsewhere = main.files.some(({ key, size }) => size > 0 && !key.startsWith(folder));
  return {
    gives: `the labels in ${listKeys(set)}`,
    data: pathTo(contents, main.key),
    options: {
      test: test && test !== main ? pathTo(contents, test.key) : undefined,
      images: areElsewhere ? contents.root : undefined,
    },
  };
}

function labelsIn(sources: readonly { readonly files: readonly ListedFile[] }[]): LabelsByOrigin {
  const named = sources.flatMap(({ files }) => files).filter(({ label }) => label !== undefined);
  const textOf = (same: readonly ListedFile[]): string =>
    hasLabelSets(same) ? labelSet(same.flatMap(labelsOf)).label : (same[same.length - 1].label as string);
  return new Map([...groupBy(named, ({ origin }) => origin)].map(([origin, same]) => [origin, textOf(same)]));
}

/** Groups the tables into sets, within which no two give an image different labels. */
function groupAgreeing(tables: readonly InnerTable[]): InnerTable[][] {
  const tableSets: InnerTable[][] = [];
  for (const table of tables) {
    const agrees = (set: readonly InnerTable[]): boolean => {
      const labels = labelsIn(set);
      return [...labelsIn([table])].every(([origin, label]) => (labels.get(origin) ?? label) === label);
    };
    const isSameKind = ([first]: readonly InnerTable[]): boolean => first.labels === table.labels || !!table.split;
    const set = tableSets.find((each) => isSameKind(each) && agrees(each));
    if (set) set.push(table);
    else tableSets.push([table]);
  }
  return tableSets;
}

/**
 * A table's classes are the `same` if they match the folders one to one or, if it lists only other images, are among
 * the folders'. They are `finer` if they divide the folders, as species do with folders of families.
 */
function compareWithFolders(byTable: LabelsByOrigin, byFolder: LabelsByOrigin): 'same' | 'finer' | 'other' {
  const classes = new Set(byFolder.values());
  const pairs = [...byTable].flatMap(([key, label]) => (byFolder.has(key) ? [[label, byFolder.get(key) ?? '']] : []));
  if (pairs.length === 0) return [...byTable.values()].every((label) => classes.has(label)) ? 'same' : 'other';
  const labels = new Set(pairs.map(([label]) => label)).size;
  const folders = new Set(pairs.map(([, folder]) => folder)).size;
  if (new Set(pairs.map((pair) => JSON.stringify(pair))).size > labels) return 'other';
  if (labels > folders) return folders > 1 && labels <= pairs.length / 3 ? 'finer' : 'other';
  return pairs.some(([label, folder]) => label !== folder && classes.has(label)) ? 'other' : 'same';
}

/** False when tables with a test set of their own would train on images of the folders' test set. */
function fitsSplit(tables: readonly InnerTable[], byFolder: ByFolder): boolean {
  const rows = tables.flatMap(({ files }) => files);
  const tested = new Set(byFolder.files.filter(({ split }) => split === 'test').map(({ origin }) => origin));
  return (
    !rows.some(({ split }) => split === 'test') ||
    !rows.some(({ origin, split }) => split === 'train' && tested.has(origin))
  );
}
