import { counted } from '../wording.js';
import type { Dataset, Described, Finding, Labelled, Part } from './dataset.js';

const PART_NAMES: Readonly<Record<Part, RegExp>> = {
  train: /^train(ing)?$/i,
  validation: /^(val|valid|validation)$/i,
  test: /^test(ing)?$/i,
};

export function partNamed(name: string): Part | undefined {
  return (Object.keys(PART_NAMES) as Part[]).find((part) => PART_NAMES[part].test(name));
}

/**
 * Keeps what has a label, and turns the data's own parts into the sides of a split. The test side is the test part
 * or, where that has no labels, the validation part. With neither, Graft makes the split.
 */
export function labelled<Item extends Described>(found: Dataset<Item>, noun: string): Dataset<Item & Labelled> {
  const named = found.files.filter((item): item is Item & Labelled => item.label !== undefined);
  const tested = (['test', 'validation'] as const).find((part) => named.some((item) => item.part === part));
  const isSpare = (item: Described): boolean => tested === 'test' && item.part === 'validation';
  const leftOut = (kind: string, items: readonly Described[], why: string): Finding[] =>
    items.length === 0
      ? []
      : [
          {
            kind,
            message: `Left out ${counted(items.length, noun)} ${why}`,
            origins: items.map(({ origin }) => origin),
          },
        ];
  return {
    ...found,
    files: named
      .filter((item) => !isSpare(item))
      .map((item) => ({ ...item, side: tested && (item.part === tested ? 'test' : 'train') })),
    findings: [
      ...found.findings,
      ...leftOut(
        'unlabelled',
        found.files.filter((item) => item.label === undefined),
        'with no label.',
      ),
      ...leftOut(
        'unused',
        named.filter(isSpare),
        'in the validation set: there is a test set, and tuning uses folds of the training set.',
      ),
    ],
  };
}
