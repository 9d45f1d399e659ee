import type { Listener } from '../contracts/events.js';
import { isDrift } from '../learning/familiarity.js';
import { describeDrift } from '../models/drift-alarm.js';
import type { Predictor } from '../models/predictor.js';
import { driftWarning } from '../wording.js';
import type { RowJob } from './job.js';
import { type CountableRow, countingRows, type RowCounts } from './row-stream.js';

export function warnOfDrift({ request, list }: RowJob, notify: Listener): void {
  if (request.command !== 'predict') return;
  notify({ type: 'warning', message: describeDrift('These images', request.model, list ? undefined : request.data) });
}

/** A model with no reference can only count the images that it flags one by one. */
export function warnOfUnfamiliar(
  { model }: Predictor,
  { rows, errors, unfamiliar = 0 }: RowCounts,
  notify: Listener,
): void {
  if (!model?.reference && isDrift(unfamiliar, rows - errors))
    notify({ type: 'warning', message: driftWarning(unfamiliar, rows - errors) });
}

/** Yields the same rows, and then calls `warnOfUnfamiliar`. */
export async function* warningOfUnfamiliar<Row extends CountableRow>(
  predictor: Predictor,
  rows: AsyncIterable<Row>,
  notify: Listener,
): AsyncIterable<Row> {
  const counts = { rows: 0, errors: 0 };
  yield* countingRows(rows, counts);
  warnOfUnfamiliar(predictor, counts, notify);
}
