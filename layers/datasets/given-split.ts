import { groupBy } from '../collections.js';
import { type Dataset, type ItemMetadata, type Labelled, leaveOut } from './dataset.js';
import { hasLabelSets, labelsOf } from './label-sets.js';
import type { SplitName } from './reading.js';

// Dummy labels that people use where a tool demands one.
const PLACEHOLDER = /^(unknown|unlabell?ed|none|test|images?|-1|\?)$/i;
// A test set with fewer rows than this may be all of one class by chance.
const MIN_FILLED_ROWS = 10;
const UNUSED_VALIDATION = 'in the validation set: there is a test set, and tuning uses folds of the training set';

/**
 * Keeps the items that have a label, and sets each one's `side` from the data's own splits. The test split is tested on
 * or, if it has no labels, the validation split. With neither, `side` is unset and Graft splits the data later.
 */
export function labelled<Item extends ItemMetadata>(found: Dataset<Item>, noun: string): Dataset<Item & Labelled> {
  const named = found.files.filter((item): item is Item & Labelled => item.label !== undefined);
  const testSplit = (['test', 'validation'] as const).find((split) => named.some((item) => item.split === split));
  const isUnused = (item: ItemMetadata): boolean => testSplit === 'test' && item.split === 'validation';
  const explain = ({ whyUnlabelled, split }: ItemMetadata): string =>
    whyUnlabelled ??
    (split === 'test' && testSplit !== 'test' ? 'in the test set, which has no labels' : 'with no label');
  const files = named
    .filter((item) => !isUnused(item))
    .map((item): Item & Labelled => ({ ...item, side: testSplit && (item.split === testSplit ? 'test' : 'train') }));
  let dataset: Dataset<Item & Labelled> = { ...found, files };
  const unnamed = found.files.filter((item) => item.label === undefined);
  for (const [why, items] of groupBy(unnamed, explain)) dataset = leaveOut(dataset, items, why, 'unlabelled', noun);
  return leaveOut(dataset, named.filter(isUnused), UNUSED_VALIDATION, 'unused', noun);
}

/**
 * The splits whose labels are dummies: one label that training lacks, as in `test/unknown/`; label sets that are all
 * empty; or, in a table, one real class on every row, as in a competition's sample submission.
 */
export function detectPlaceholders(items: readonly ItemMetadata[], isTable: boolean = false): SplitName[] {
  const trained = new Set(items.flatMap((item) => ((item.split ?? 'train') === 'train' ? labelsOf(item) : [])));
  return (['test', 'validation'] as const).filter((split) => {
    const rows = items.filter((item) => item.split === split && item.label !== undefined);
    const [label, ...others] = new Set(rows.flatMap(labelsOf));
    if (trained.size === 0 || others.length > 0) return false;
    if (label === undefined) return hasLabelSets(rows);
    if (trained.has(label)) return isTable && trained.size > 1 && rows.length >= MIN_FILLED_ROWS;
    return trained.size > 1 || PLACEHOLDER.test(label);
  });
}

export function withoutPlaceholders<Item extends ItemMetadata>(
  items: readonly Item[],
  splits: readonly (SplitName | undefined)[] = detectPlaceholders(items),
): readonly Item[] {
  const unlabel = (item: Item): Item => {
    const [dummy] = labelsOf(item);
    const whyUnlabelled = dummy && `in the ${item.split} set, whose only label, "${dummy}", is taken for a placeholder`;
    return { ...item, label: undefined, labels: undefined, whyUnlabelled };
  };
  return splits.length === 0 ? items : items.map((item) => (splits.includes(item.split) ? unlabel(item) : item));
}
