import type { Listener } from '../contracts/events.js';
import { InputError } from '../errors.js';
import type { Prediction } from '../models/interpreter.js';
import { sourcesOfRows } from '../rows/image-list.js';
import type { OutputRow, RowJob } from '../rows/job.js';
import { counted } from '../wording.js';
import { describeSorting, Sorter } from './sort-into.js';

/** `predict --sort-into`. */
export interface PredictionSorter {
  /** Copies one row's image. */
  add(row: OutputRow & Prediction): Promise<void>;
  /** Says what was done, if anything was. */
  report(): void;
}

export function openPredictionSorter(
  folder: string,
  { request, model, list }: RowJob,
  notify: Listener,
): PredictionSorter {
  if (model && !model.features)
    throw new InputError(
      '--sort-into copies images, but this model was trained on a table of features. Leave it out, and save the labels with --out.',
    );
  const sorter = new Sorter(folder, { option: '--sort-into', sources: sourcesOfRows({ ...request, list }) });
  let errors = 0;
  return {
    async add({ origin, error, prediction, predictions }: OutputRow & Prediction): Promise<void> {
      if (error !== undefined) return void errors++;
      await sorter.add({ origin, labels: predictions ?? (typeof prediction === 'string' ? [prediction] : []) });
      await sorter.removeOutdated();
    },
    report(): void {
      const summary = sorter.summary();
      if (summary.subfolders.length + summary.sortedByHand + summary.unreadable.length + errors === 0) return;
      const leftOut = errors > 0 ? ` Left out ${counted(errors, 'file')} that could not be read.` : '';
      notify({ type: 'note', message: describeSorting(summary) + leftOut });
      const { unreadable } = summary;
      if (unreadable.length > 0)
        notify({
          type: 'warning',
          message: `${counted(unreadable.length, 'image')} got a prediction but could not be copied, such as ${unreadable[0].origin}: ${unreadable[0].reason}.`,
        });
    },
  };
}

/** Gives each row once its image is in place. */
export async function* sortedRows(rows: AsyncIterable<OutputRow>, sorter: PredictionSorter): AsyncIterable<OutputRow> {
  for await (const row of rows) {
    await sorter.add(row);
    yield row;
  }
}
