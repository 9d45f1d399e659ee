import { groupBy } from '../collections.js';
import { InputError } from '../errors.js';
import { counted, quoted } from '../wording.js';
import type { Finding, ItemMetadata } from './dataset.js';
import { hasLabelSets, labelSet, labelsOf } from './label-sets.js';
import type { LabelOptions } from './options.js';

// Fewer images with several labels than this are taken for mistakes.
const UNCLEAR = { images: 3, share: 0.05 } as const;

/**
 * Handles an image that is on several rows of a table. In multi-label data, the rows are merged into the first.
 * Otherwise they all stay. A few whose classes differ get a warning, and many are refused, since the table may have a
 * row for each label. `identify` gives the key that tells images apart.
 */
export function withRepeatsJoined<Item extends ItemMetadata>(
  location: string,
  rows: readonly Item[],
  { multiLabel }: Pick<LabelOptions, 'multiLabel'>,
  identify: (row: Item) => string = ({ origin }: Item): string => origin,
): { readonly files: readonly Item[]; readonly findings: readonly Finding[] } {
  const namesIn = (same: readonly Item[]): string[] => [...new Set(same.flatMap(labelsOf))];
  if (hasLabelSets(rows)) {
    const images = [...groupBy(rows, (row) => `${row.split} ${identify(row)}`).values()];
    const join = (same: readonly Item[]): Item =>
      same.length > 1 && hasLabelSets(same) ? { ...same[0], ...labelSet(namesIn(same)) } : same[0];
    return { files: images.map(join), findings: [] };
  }
  const images = multiLabel === false ? [] : [...groupBy(rows, identify).values()];
  const mixed = images.filter((same) => same.length > 1 && namesIn(same).length > 1);
  if (mixed.length === 0) return { files: rows, findings: [] };
  const message = `${location} has ${counted(mixed.length, 'image')} on several rows with different labels, such as ${quoted(namesIn(mixed[0]))}. If an image may have several labels, give --multi-label.`;
  if (mixed.length >= UNCLEAR.images && mixed.length >= UNCLEAR.share * images.length)
    throw new InputError(`${message} To train on the rows as they are, give --no-multi-label.`);
  return { files: rows, findings: [{ kind: 'several-labels', message, origins: mixed.map(([{ origin }]) => origin) }] };
}
