/** Joins a folder's tables to its images. */

import { groupBy } from '../../collections.js';
import { InputError } from '../../errors.js';
import { listed, quoted } from '../../wording.js';
import { type Dataset, type Finding, type ItemMetadata, type ListedFile, leaveOut } from '../dataset.js';
import { hasLabelSets, labelSet, labelsOf } from '../label-sets.js';
import type { Reading, SplitName } from '../reading.js';
import type { FolderContents } from './layout.js';
import type { InnerTable } from './table-labels.js';

export interface Join {
  /** Those that add something. */
  readonly tables: readonly InnerTable[];
  readonly reading: Pick<Reading, 'tables' | 'listedSplits' | 'isExact'>;
  /** What is taken from the tables that have no labels. Empty if nothing is. */
  readonly summary: string;
  readonly findings: readonly Finding[];
}

// A lone list that names less than this share of the images is not a whole split, so unlisted images are kept.
const MIN_SHARE_LISTED = 0.3;

/** Decides what is taken from each table. */
export function detectJoin({ images, options }: FolderContents, all: readonly InnerTable[]): Join {
  const splitting = all.filter(({ files }) => splitsOf(files).length > 0);
  const hasClash =
    splitting.length > 1 &&
    [...groupRows(splitting).values()].some((same) => splitsOf(same).includes('test') && splitsOf(same).length > 1);
  const tables = hasClash ? all.map(withoutSplit) : all;
  const present = new Set(all.length === 0 ? [] : images.map(({ origin }) => origin));
  const findListsWith = (field: keyof ItemMetadata): InnerTable[] =>
    tables.filter(
      ({ labels, files }) => labels === 'none' && files.some((row) => row[field] && present.has(row.origin)),
    );
  const uses = Object.entries({
    'the split': findListsWith('split'),
    groups: findListsWith('subject'),
    ids: findListsWith('ids'),
  }).filter(([, lists]) => lists.length > 0);
  const used = tables.filter((table) => table.labels !== 'none' || uses.some(([, lists]) => lists.includes(table)));
  const withSplit = tables.flatMap(({ files }) => files).filter(({ origin, split }) => split && present.has(origin));
  const listsAll = splitsOf(withSplit).length > 1 || withSplit.length >= MIN_SHARE_LISTED * images.length;
  const notes = [
    hasClash &&
      `The lists ${listKeys(splitting)} put some images in both the training and the test set, so their split is not used.`,
    ...used.map(({ key, refusal }) => refusal && `No labels were taken from ${key}: ${refusal.message}`),
  ];
  return {
    // With --where, a list that adds nothing still selects the images.
    tables: options.where ? tables : used,
    reading: {
      tables: used.map(({ reading }) => reading),
      listedSplits: listsAll ? splitsOf(withSplit) : [],
      isExact: used.length > 0 && used.every(({ labels, reading }) => labels !== 'none' && reading.split),
    },
    summary: uses.map(([what, lists]) => `, and ${what} from ${listKeys(lists)}`).join(''),
    findings: [
      ...used.flatMap(({ table }) => table.findings),
      ...notes.flatMap((message): Finding[] => (message ? [{ kind: 'unused', message, origins: [] }] : [])),
    ],
  };
}

/** Gives each image the labels, split and ids from its rows, and appends the labelled rows that name other files. */
export function joinTables(
  { data, options }: FolderContents,
  found: Dataset<ListedFile> & { readonly reading: Reading },
  tables: readonly InnerTable[],
): Dataset<ListedFile> {
  const { labels: source, listedSplits = [], isExact } = found.reading;
  const rows = groupRows(tables);
  // Beside class folders, a table labels only the images that are in none of them, and only with their classes.
  const classes = source?.from === 'tables' ? undefined : new Set(found.files.map(({ label }) => label));
  const merge = (image: ListedFile): ListedFile => {
    const same = rows.get(image.origin) ?? [];
    const splits = splitsOf(same);
    const listed = joinLabels(data, same);
    // "trainval" lists the validation images too, and "train.csv" may list those of test/.
    const held = (['test', 'validation'] as const).find((split) => splits.includes(split));
    return {
      ...image,
      ...(classes ? { label: image.label ?? (classes.has(listed.label) ? listed.label : undefined) } : listed),
      split: held ?? (image.split === 'test' && !isExact ? 'test' : (splits[0] ?? image.split)),
      subject: same.find(({ subject }) => subject !== undefined)?.subject,
      ids: same.find(({ ids }) => ids !== undefined)?.ids,
    };
  };
  const present = new Set(found.files.map(({ origin }) => origin));
  const others = [...rows.values()].flatMap(([{ label, labels, ...row }]) =>
    present.has(row.origin) || label === undefined || (classes && row.size === 0) ? [] : row,
  );
  const isUnlisted = ({ origin, label, split = 'train' }: ListedFile): boolean =>
    label !== undefined && listedSplits.includes(split) && !rows.has(origin);
  const kept = found.files.filter((image) => (options.where ? rows.has(image.origin) : !isUnlisted(image)));
  const joined = { ...found, files: [...kept, ...others].map(merge), tables: tables.map(({ key }) => key) };
  const unlisted = options.where ? [] : found.files.filter(isUnlisted).map(({ origin }) => ({ origin }));
  return leaveOut(joined, unlisted, 'that no list names');
}

function withoutSplit(table: InnerTable): InnerTable {
  const files = table.files.map(({ split, ...file }) => file);
  return { ...table, files, reading: { ...table.reading, split: undefined } };
}

function groupRows(tables: readonly InnerTable[]): Map<string, ListedFile[]> {
  const rows = tables.flatMap(({ files }) => files);
  return groupBy(rows, ({ origin }) => origin);
}

export function listKeys(tables: readonly InnerTable[]): string {
  return listed(tables.map(({ key }) => key));
}

function splitsOf(rows: readonly ListedFile[]): SplitName[] {
  return [...new Set(rows.flatMap(({ split }) => split ?? []))];
}

function joinLabels(data: string, rows: readonly ListedFile[]): Pick<ItemMetadata, 'label' | 'labels'> {
  const labels = [...new Set(rows.flatMap(labelsOf))];
  if (hasLabelSets(rows)) return labelSet(labels);
  if (labels.length <= 1) return { label: labels[0] };
  throw new InputError(
    `The table in ${data} gives ${rows[0].key} the labels ${quoted(labels)}. Keep one, or give --multi-label if an image may have several.`,
  );
}
