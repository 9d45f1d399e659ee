import { compareText } from '../collections.js';
import type { DataSplit } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import type { Examples } from '../training/examples.js';
import { textColumns } from '../writers/columns.js';
import { writeRows } from '../writers/row-file.js';
import { RESULTS, type Run } from './run.js';

/** Writes a manifest of a run's images, each with its split, and the digest by which a moved file is recognised. */
export function listExamples({ work }: Run, examples: Examples, { train }: DataSplit): Promise<void> {
  const trained = new Set(train.rows.map(({ place }) => place));
  const hasGroups = examples.rows.some(({ subject }) => subject !== undefined);
  const columns = [
    ...textColumns('origin'),
    taskOf(examples).labelColumn,
    ...textColumns('split', ...(hasGroups ? ['group'] : []), 'digest'),
  ];
  function* rows(): Iterable<object> {
    for (const row of examples.rows.toSorted((a, b) => compareText(a.origin, b.origin)))
      yield { ...row, split: trained.has(row.place) ? 'train' : 'test', group: row.subject };
  }
  return writeRows(work.locate(RESULTS.examples), { columns }, rows());
}
