import type { Listener } from '../contracts/events.js';
import type { Loader } from '../rows/apply-loader.js';
import { DriftSample, hasDrifted } from '../rows/drift-sample.js';
import {
  describeRows,
  findInputs,
  type OutputRow,
  optionalColumnsOf,
  type RowJob,
  rowMakerOf,
  withPixelRulesFor,
} from '../rows/job.js';
import type { RowStream } from '../rows/row-stream.js';
import { announceInputs, announceTable, openRowRunner, prepareForArrays, tableRows } from '../rows/stream.js';
import type { WeightStore } from '../weights/weight-store.js';

export interface LocalRowOptions {
  readonly weightStore: WeightStore;
  readonly notify: Listener;
  readonly loader?: Loader;
}

/** Makes a job's rows on this machine, and gives each as soon as it is ready. On AWS, plan, featurize and gather do this. */
export async function runRowsLocally(
  given: RowJob,
  { weightStore, loader, notify }: LocalRowOptions,
): Promise<RowStream<OutputRow>> {
  const { images, table } = await findInputs(given);
  if (table) {
    announceTable(given, table, notify);
    return tableRows(given, table, weightStore);
  }
  if (loader) {
    const { applyWithLoader } = await import('../rows/apply-loader.js');
    const maker = rowMakerOf(given);
    const network = await prepareForArrays(given, weightStore);
    return { schema: maker.schema, rows: applyWithLoader(network, images.files, loader, maker) };
  }
  announceInputs(given, images, notify);
  const job = await withPixelRulesFor(given, images.files, notify);
  const stage = job.request.command === 'featurize' ? 'Featurizing' : 'Predicting';
  const { files } = images;
  const sample = new DriftSample();
  async function* rows(): AsyncIterable<OutputRow> {
    const { weights, device } = job.request;
    const runner = await openRowRunner(job, weightStore, sample, { weights, device, files: files.length });
    try {
      let done = 0;
      for await (const row of runner.run(files)) {
        notify({ type: 'progress', stage, done: ++done, total: files.length });
        yield row;
      }
    } finally {
      await runner.workers.close();
    }
  }
  return {
    schema: describeRows(job, optionalColumnsOf(images)),
    rows: rows(),
    hasDrifted: () => hasDrifted(job, sample.take()),
  };
}
