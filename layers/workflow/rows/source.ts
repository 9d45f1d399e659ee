import { openTable } from '../../datasets/tables/open-table.js';
import type { Table } from '../../datasets/tables/table.js';
import type { RowFormat } from '../../datasets/writers/row-file.js';
import { InputError } from '../../errors.js';
import { prepareNetwork } from '../../networks/prepare.js';
import type { Shelf } from '../../networks/shelf.js';
import { openParent } from '../../storage/locations.js';
import { type Entry, streamOf } from '../../storage/store.js';
import { type NetworkOptions, openCache, openShelf } from '../cache/upkeep.js';
import type { Listener } from '../events.js';
import { parseRequest } from '../options.js';
import { specOf } from '../predictor.js';
import type { RowSummary } from '../run.js';
import type { Loader } from './apply-loader.js';
import {
  findInputs,
  type OutputRow,
  openRowJob,
  type RowJob,
  type RowRequest,
  rowMakerOf,
  withPixelsOf,
} from './job.js';
import { announceInputs, imageRows, tableRows } from './stream.js';
import { type RowSource, type RowStream, saveRows, type Tally, type Target, tallied } from './verb.js';

export interface BatchOptions extends NetworkOptions {
  /** A deployed environment to fan out in. @default this machine */
  readonly env?: string;
}

export interface WatchOptions {
  /** Goes on labelling files as they arrive, and remembers across restarts which it has done. */
  readonly watch?: boolean;
  /** Ends a watch. */
  readonly signal?: AbortSignal;
}

type Options = BatchOptions & WatchOptions & { readonly loader?: Loader };

interface Opened extends Options {
  readonly job: RowJob;
  readonly shelf: Shelf;
  readonly notify: Listener;
}

/** The rows of predict, featurize or apply: from this machine, from a watch, or from a deployed environment. */
export function jobSource(command: RowRequest['command']): RowSource<Options, OutputRow> {
  const open = async (
    { env, watch, signal, loader, cacheDir, mirror, ...options }: Options,
    notify: Listener,
  ): Promise<Opened> => {
    if (env !== undefined && watch)
      throw new InputError('--watch is for this machine. On AWS, publish the model and put images in its inbox.');
    if (env !== undefined && loader)
      throw new InputError('A loader runs only in your own process. Leave out env, or name a preprocessing instead.');
    const shelf = openShelf({ cacheDir, mirror }, notify);
    const job = await openRowJob(parseRequest(command, options), shelf);
    return { env, watch, signal, loader, cacheDir, job, notify, shelf };
  };
  return {
    async *stream(options: Options, notify: Listener): AsyncIterable<OutputRow> {
      const opened = await open(options, notify);
      if (opened.watch) yield* await watch(opened);
      else if (opened.env === undefined) yield* (await localRows(opened)).rows;
      else yield* fetchRows(await inCloud(opened, 'jsonl'));
    },
    async save(options: Options, { out, format }: Target, notify: Listener): Promise<Tally> {
      const opened = await open(options, notify);
      if (opened.watch) {
        const tally = { rows: 0, errors: 0 };
        for await (const _ of tallied(await watch(opened, out), tally));
        return tally;
      }
      if (opened.env === undefined) return saveRows(out, await localRows(opened));
      const summary = await inCloud(opened, format);
      const [from, to] = [summary.out, out].map(openParent);
      await to.store.write(to.key, streamOf(from.store, (await from.store.stat(from.key)) as Entry));
      return summary;
    },
  };
}

async function localRows({ job, shelf, loader, notify }: Opened): Promise<RowStream<OutputRow>> {
  const { images, table } = await findInputs(job.request);
  if (table) return tableRows(job, table, shelf);
  if (!loader) {
    announceInputs(job, images, notify);
    return imageRows(await withPixelsOf(job, images.files, notify), images, shelf, notify);
  }
  const { applyWithLoader } = await import('./apply-loader.js');
  const maker = rowMakerOf(job);
  return {
    layout: maker.layout,
    rows: applyWithLoader(await prepareNetwork(specOf(job), shelf), images.files, loader, maker),
  };
}

async function watch(
  { job, shelf, notify, signal, cacheDir }: Opened,
  out?: string,
): Promise<AsyncIterable<OutputRow>> {
  return (await import('./watch.js')).watchRows(job, { shelf, notify, signal, out, cache: openCache({ cacheDir }) });
}

async function inCloud({ job, shelf, notify, env }: Opened, format: RowFormat): Promise<RowSummary> {
  return (await import('../cloud/driver.js')).runRowsInCloud(job, format, { env: env as string, shelf, notify });
}

async function* fetchRows({ out }: RowSummary): AsyncIterable<OutputRow> {
  for await (const { cells } of ((await openTable(out, { encoding: 'utf-8' })) as Table).rows()) {
    // JSON has only plain arrays.
    const typed = ['features', 'output'].filter(
      (name) => Array.isArray(cells[name]) && typeof cells[name][0] === 'number',
    );
    yield {
      ...(cells as unknown as OutputRow),
      ...Object.fromEntries(typed.map((name) => [name, Float32Array.from(cells[name] as number[])])),
    };
  }
}
