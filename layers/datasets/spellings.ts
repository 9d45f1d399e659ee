import { groupBy } from '../collections.js';
import type { ItemMetadata } from './dataset.js';
import { labelSet, labelsOf } from './label-sets.js';

/** pandas writes 1 as 1.0 in a column that has a blank. */
export function withoutDecimals(text: string): string {
  return text.replace(/^(-?\d+)\.0$/, '$1');
}

export function plainSpellingOf(label: string): string {
  return withoutDecimals(label.replace(/[\s\u200b]+/g, ' ').trim());
}

/**
 * Merges labels that differ only in white space, or as 1 and 1.0 do. A model's `known` labels keep their spelling.
 * Labels that are `exact` are only matched with those.
 */
export function withOneSpelling<Item extends Pick<ItemMetadata, 'label' | 'labels'>>(
  items: readonly Item[],
  known: readonly string[] = [],
  areExact: boolean = false,
): readonly Item[] {
  const labels = new Set([...known, ...items.flatMap(labelsOf)]);
  const respelt = new Map<string | undefined, string>();
  for (const [plain, spellings] of groupBy(labels, plainSpellingOf)) {
    if (spellings.length === 1) continue;
    const chosen = spellings.find((spelling) => known.includes(spelling)) ?? (areExact ? undefined : plain);
    if (chosen === undefined) continue;
    for (const spelling of spellings) if (!known.includes(spelling)) respelt.set(spelling, chosen);
  }
  const respell = (item: Item): Item =>
    item.labels
      ? { ...item, ...labelSet(item.labels.map((label) => respelt.get(label) ?? label)) }
      : { ...item, label: respelt.get(item.label) ?? item.label };
  return respelt.size === 0 ? items : items.map(respell);
}
