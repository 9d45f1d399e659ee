import { compareText } from '../collections.js';
import type { Grouped } from '../datasets/groups.js';
import type { DataSplit, Task } from '../tasks/task.js';
import { textColumns } from '../writers/columns.js';
import { writeRows } from '../writers/row-file.js';
import { RESULTS, type Run } from './run.js';

/** Writes a manifest of a run's images, each with its split, and the digest by which a moved file is recognised. */
export function listExamples(
  { work }: Run,
  task: Task,
  examples: readonly Grouped[],
  { train }: DataSplit,
): Promise<void> {
  const trained = new Set(train.rows.map(({ place }) => place));
  const hasGroups = examples.some(({ subject }) => subject !== undefined);
  const columns = [
    ...textColumns('origin'),
    task.labelColumn,
    ...textColumns('split', ...(hasGroups ? ['group'] : []), 'digest'),
  ];
  function* rows(): Iterable<object> {
    for (const row of examples.toSorted((a, b) => compareText(a.origin, b.origin)))
      yield { ...row, split: trained.has(row.place) ? 'train' : 'test', group: row.subject };
  }
  return writeRows(work.locate(RESULTS.examples), { columns }, rows());
}
