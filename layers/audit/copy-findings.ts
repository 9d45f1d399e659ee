import { groupBy } from '../collections.js';
import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import { counted, quoted } from '../wording.js';

/** One finding for each group of copies, and another if the user's own split has it in both training and test. */
export function copyFindings(rows: readonly Grouped[], noun: string): Finding[] {
  const groups = [...groupBy(rows, ({ original }) => original).values()].filter(({ length }) => length > 1);
  return groups.flatMap((members): Finding[] => {
    const origins = members.map(({ origin }) => origin);
    const labels = [...new Set(members.map(({ label }) => label))];
    const copies = `${counted(members.length, 'copy', 'copies')} of one ${noun}`;
    const conflict: Finding | false = labels.length > 1 && {
      kind: 'conflicting-duplicate',
      message: `${copies}, labelled ${quoted(labels)}.`,
      origins,
    };
    const leakage: Finding | false = new Set(members.map(({ side }) => side)).size > 1 && {
      kind: 'leakage',
      message: `${copies}, in both the training and the test set.`,
      origins,
    };
    return leakage
      ? [leakage, ...(conflict ? [conflict] : [])]
      : [conflict || { kind: 'duplicate', message: `${copies} of "${labels[0]}".`, origins }];
  });
}
