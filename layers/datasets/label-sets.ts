import { compareText } from '../collections.js';
import type { ItemMetadata } from './dataset.js';

/** Labels as people read them. */
export function labelText(labels: readonly string[]): string {
  return labels.length > 0 ? labels.join(', ') : 'no label';
}

/** The labels of `truth` that are not among those `given`, and the reverse. */
export function findLabelErrors(
  truth: readonly string[],
  given: readonly string[],
): { missed: string[]; added: string[] } {
  return {
    missed: truth.filter((label) => !given.includes(label)),
    added: given.filter((label) => !truth.includes(label)),
  };
}

/** The `label` and `labels` fields of a multi-label item. */
export function labelSet(labels: Iterable<string>): Required<Pick<ItemMetadata, 'label' | 'labels'>> {
  const sorted = [...new Set(labels)].sort(compareText);
  return { label: labelText(sorted), labels: sorted };
}

export function labelsOf({ label, labels }: Pick<ItemMetadata, 'label' | 'labels'>): readonly string[] {
  return labels ?? (label === undefined ? [] : [label]);
}

/** If any item has a set of labels, or `isMultiLabel` is true, turns every single label into a set of one. */
export function withUniformLabels<Item extends ItemMetadata>(
  items: readonly Item[],
  isMultiLabel: boolean = false,
): readonly Item[] {
  if (!isMultiLabel && !hasLabelSets(items)) return items;
  return items.map((item) => (item.labels || item.label === undefined ? item : { ...item, ...labelSet([item.label]) }));
}

export function hasLabelSets(items: readonly Pick<ItemMetadata, 'labels'>[]): boolean {
  return items.some(({ labels }) => labels !== undefined);
}
