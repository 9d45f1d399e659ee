import type { Listener } from '../contracts/events.js';
import { parseRequest } from '../contracts/requests.js';
import { openTable } from '../datasets/tables/open-table.js';
import type { Table } from '../datasets/tables/table.js';
import { InputError } from '../errors.js';
import { openCache } from '../features/open-cache.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { runRowsLocally } from '../local/row-driver.js';
import { openPredictionSorter, type PredictionSorter, sortedRows } from '../local/sort-predictions.js';
import { requireUnwatched } from '../local/watched-file.js';
import { warnOfIgnoredOptions } from '../planning/ignored-options.js';
import { hintAtReviewedModel } from '../review/hints.js';
import type { Loader } from '../rows/apply-loader.js';
import { warningOfUnfamiliar, warnOfDrift, warnOfUnfamiliar } from '../rows/drift-warnings.js';
import { type ImageInput, type ImageInputs, parseData } from '../rows/image-list.js';
import { describeRows, type OutputRow, openRowJob, type RowJob, type RowRequest } from '../rows/job.js';
import { countingRows, type RowCounts, type RowStream, saveRows } from '../rows/row-stream.js';
import type { RowSummary } from '../run/run.js';
import { openParent } from '../storage/locations.js';
import { type Entry, streamOf } from '../storage/store.js';
import type { WeightStore } from '../weights/weight-store.js';
import type { RowFormat } from '../writers/row-file.js';
import { type Abortable, stoppingOn, untilAborted } from './abort.js';
import type { OutputFile, RowSource } from './row-verb.js';

export interface BatchOptions extends NetworkOptions, Abortable {
  /** The name of a deployed environment, to run the work on AWS. @default this machine */
  readonly env?: string;
}

export interface WatchOptions {
  /** Goes on labelling files as they arrive, and remembers across restarts which it has done. */
  readonly watch?: boolean;
  /** Ends a watch, with no error. */
  readonly signal?: AbortSignal;
}

export interface SortingOptions {
  /** A folder on this machine. Each image is copied into a subfolder for its class, or `_unsure`, as its row is made. */
  readonly sortInto?: string;
}

type Options = BatchOptions & WatchOptions & SortingOptions & { readonly data: ImageInputs; readonly loader?: Loader };

interface OpenJob extends Omit<Options, 'data'> {
  readonly job: RowJob;
  readonly weightStore: WeightStore;
  readonly notify: Listener;
  readonly sorter?: PredictionSorter;
}

/** The rows of predict, featurize or apply: from this machine, from a watch, or from a deployed environment. */
export function jobSource(command: RowRequest['command']): RowSource<Options, OutputRow> {
  const open = async (
    { env, watch, signal, loader, cacheDir, mirror, sortInto, ...options }: Options,
    listener: Listener,
  ): Promise<OpenJob> => {
    const notify = watch ? listener : stoppingOn(signal, listener);
    if (env !== undefined && watch)
      throw new InputError('--watch is for this machine. On AWS, publish the model and put images in its inbox.');
    if (env !== undefined && loader)
      throw new InputError('A loader runs only in your own process. Leave out env, or name a preprocessing instead.');
    const requireCommand = (owner: typeof command, option: string, value: unknown): void => {
      if (value && command !== owner)
        throw new InputError(`"${option}" is an option of ${owner}, and not of ${command}. Leave it out.`);
    };
    requireCommand('predict', 'sortInto', sortInto);
    requireCommand('predict', 'watch', watch);
    requireCommand('apply', 'loader', loader);
    const weightStore = openWeightStore({ cacheDir, mirror }, notify);
    const { data, list } = parseData(options.data);
    if (list) requireListSupport(list, { env, watch, sortInto });
    const request = parseRequest(command, { ...options, data });
    warnOfIgnoredOptions(request, env, notify);
    const job = { ...(await openRowJob(request, weightStore)), list };
    if (request.command === 'predict') await hintAtReviewedModel(request.model, notify);
    const sorter = sortInto === undefined ? undefined : openPredictionSorter(sortInto, job, listener);
    return { env, watch, signal, loader, cacheDir, job, notify, weightStore, sorter };
  };
  return {
    async *stream(options: Options, notify: Listener): AsyncIterable<OutputRow> {
      const opened = await open(options, notify);
      try {
        if (opened.watch) yield* await watch(opened);
        else if (opened.env === undefined) yield* (await localRows(opened)).rows;
        else yield* await cloudRows(opened);
      } finally {
        opened.sorter?.report();
      }
    },
    async save(options: Options, outputFile: OutputFile, notify: Listener): Promise<RowCounts> {
      const opened = await open(options, notify);
      return saveTo(outputFile, opened).finally(() => opened.sorter?.report());
    },
  };
}

function requireListSupport(list: readonly ImageInput[], { env, watch, sortInto }: Omit<Options, 'data'>): void {
  if (watch) throw new InputError('--watch takes one folder or one quoted glob, and not a list. Name only that.');
  if (list.every((image) => typeof image === 'string')) return;
  if (env !== undefined)
    throw new InputError('Images given as bytes are labelled only in your own process. Leave out env, or give paths.');
  if (sortInto !== undefined)
    throw new InputError('sortInto copies files, and images given as bytes have none. Leave it out, or give paths.');
}

async function saveTo({ out, format }: OutputFile, opened: OpenJob): Promise<RowCounts> {
  if (opened.watch) {
    const counts = { rows: 0, errors: 0 };
    for await (const _ of countingRows(await watch(opened, out), counts));
    return counts;
  }
  requireUnwatched(out);
  if (opened.env === undefined) return saveRows(out, await localRows(opened));
  // The images are copied on this machine, so the rows are downloaded and saved from here.
  if (opened.sorter) return saveRows(out, { schema: describeRows(opened.job), rows: await cloudRows(opened) });
  const summary = await inCloud(opened, format);
  const [from, to] = [summary.out, out].map(openParent);
  await to.store.write(to.key, streamOf(from.store, (await from.store.stat(from.key)) as Entry));
  return summary;
}

function sorted({ sorter, signal }: OpenJob, rows: AsyncIterable<OutputRow>): AsyncIterable<OutputRow> {
  return sorter ? sortedRows(untilAborted(signal, rows), sorter) : rows;
}

async function cloudRows(opened: OpenJob): Promise<AsyncIterable<OutputRow>> {
  return sorted(opened, fetchRows(await inCloud(opened, 'jsonl')));
}

async function localRows(opened: OpenJob): Promise<RowStream<OutputRow>> {
  const { job, notify, signal } = opened;
  const stream = await runRowsLocally(job, opened);
  async function* rows(): AsyncIterable<OutputRow> {
    yield* warningOfUnfamiliar(job, stream.rows, notify);
    if (await stream.hasDrifted?.()) warnOfDrift(job, notify);
  }
  return { ...stream, rows: sorted(opened, untilAborted(signal, rows())) };
}

async function watch(
  { job, weightStore, notify, signal, cacheDir, sorter }: OpenJob,
  out?: string,
): Promise<AsyncIterable<OutputRow>> {
  const rows = (await import('../local/watch.js')).watchRows(job, {
    weightStore,
    notify,
    signal,
    out,
    onRow: sorter?.add,
    cache: openCache({ cacheDir }),
  });
  return warningOfUnfamiliar(job, rows, notify);
}

async function inCloud({ job, weightStore, notify, env, signal }: OpenJob, format: RowFormat): Promise<RowSummary> {
  const summary = await (await import('../aws/driver.js')).runRowsInCloud(job, format, {
    env: env as string,
    weightStore,
    notify,
    signal,
  });
  warnOfUnfamiliar(job, summary, notify);
  if (summary.drift) warnOfDrift(job, notify);
  return summary;
}

async function* fetchRows({ out }: RowSummary): AsyncIterable<OutputRow> {
  for await (const { cells } of ((await openTable(out, { encoding: 'utf-8' })) as Table).rows()) {
    // A local run gives these columns as Float32Arrays, which JSON turned into plain arrays.
    const typed = ['features', 'output'].filter(
      (name) => Array.isArray(cells[name]) && typeof cells[name][0] === 'number',
    );
    yield {
      ...(cells as unknown as OutputRow),
      ...Object.fromEntries(typed.map((name) => [name, Float32Array.from(cells[name] as number[])])),
    };
  }
}
