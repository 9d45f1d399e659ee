import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { chunked } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import { withoutOtherFiles } from '../datasets/clutter.js';
import type { ListedFile } from '../datasets/dataset.js';
import { listFiles } from '../datasets/listing.js';
import { InputError } from '../errors.js';
import { locateSource } from '../networks/locate-weights.js';
import { summaryOf } from '../networks/released-specs.js';
import type { OutputRow, RowJob } from '../rows/job.js';
import { digestOf } from '../storage/digest.js';
import { absoluteLocation, isS3 } from '../storage/locations.js';
import { renameFile } from '../storage/locked-files.js';
import type { Store } from '../storage/store.js';
import type { WeightStore } from '../weights/weight-store.js';
import { toJson } from '../writers/json.js';
import { rowFormatOf } from '../writers/row-file.js';
import { Journal } from './journal.js';
import { isOwnRow } from './unrecorded-row.js';
import { chooseWatchFormat, type WatchFormat } from './watch-format.js';
import { WatchModel } from './watch-model.js';
import { locateWatchJournal } from './watched-file.js';

export interface WatchSetting {
  readonly weightStore: WeightStore;
  readonly cache: Store;
  readonly notify: Listener;
  readonly out?: string;
  readonly signal?: AbortSignal;
  /** Runs before a row is recorded, so that a restart repeats it if it was cut short. */
  readonly onRow?: (row: OutputRow) => Promise<void>;
}

const SCAN_MS = 500;
// A file counts as fully copied when it has not changed for this long, and decodes.
const UNCHANGED_MS = 900;
// A copy may stall, so a file that does not decode gets longer.
const UNCHANGED_AND_UNREADABLE_MS = 30_000;
// A new live version is taken up after at most this many files, however many are waiting.
const FILES_PER_BATCH = 256;

/**
 * Labels each file once, and again whenever it changes, until `signal` fires. It scans and does not listen for
 * events, which network drives and S3 do not send.
 */
export async function* watchRows(job: RowJob, setting: WatchSetting): AsyncIterable<OutputRow> {
  const { weightStore, cache, notify, out } = setting;
  if (out !== undefined) rowFormatOf(out, ['jsonl', 'csv']);
  if (isS3(out ?? cache.location)) throw new InputError('--watch adds to a file on this machine. Give a local --out.');
  const model = await WatchModel.open(job, weightStore, notify);
  let journal: Journal | undefined;
  try {
    journal =
      out === undefined
        ? openJournalInCache(job, model, cache)
        : new Journal(locateWatchJournal(out), { path: out, header: chooseWatchFormat(out, model.schema).header });
    yield* labelFiles(job, model, journal, setting);
  } finally {
    journal?.close();
    await model.classifier.close();
  }
}

async function* labelFiles(
  { request }: RowJob,
  model: WatchModel,
  journal: Journal,
  { notify, out, signal, onRow }: WatchSetting,
): AsyncIterable<OutputRow> {
  const due = new Map<string, { readonly version: string; readonly at: number; readonly isRetry?: boolean }>();
  const isUnrecorded = (file: ListedFile): boolean => !journal.has(file.origin, versionOf(file));
  const isDue = (file: ListedFile): boolean => {
    const version = versionOf(file);
    const known = due.get(file.origin);
    if (known?.version !== version) due.set(file.origin, { version, at: Date.now() + UNCHANGED_MS });
    return known?.version === version && Date.now() >= known.at;
  };
  const scan = async (): Promise<ListedFile[]> =>
    (await listFiles(request.data, request, true)).files.filter(isUnrecorded);
  if (out !== undefined) {
    const format = chooseWatchFormat(out, model.schema, journal.start);
    await journal.dropUnrecordedRow(async (tail) => isOwnRow(tail, await scan(), model, format));
  }
  notify({ type: 'note', message: `Watching ${request.data}` });
  let format: WatchFormat | undefined;
  let formattedVersion: string | undefined;
  while (!signal?.aborted) {
    const started = Date.now();
    const ready = (await scan()).filter(isDue);
    // A large folder is scanned less often, to leave the processor to the network.
    const pause = Math.max(SCAN_MS, 4 * (Date.now() - started));
    const images = new Set(await withoutOtherFiles(ready));
    for (const file of ready) if (!images.has(file)) journal.record(file.origin, versionOf(file));
    for (const batch of chunked([...images], FILES_PER_BATCH)) {
      await model.follow();
      if (out !== undefined && formattedVersion !== model.id) format = fitOutput(out, model, journal);
      formattedVersion = model.id;
      for await (const { file, outcome } of model.classifier.classifyAll(batch)) {
        if (signal?.aborted) return;
        const version = versionOf(file);
        if (outcome.error !== undefined && !due.get(file.origin)?.isRetry) {
          due.set(file.origin, { version, at: Date.now() + UNCHANGED_AND_UNREADABLE_MS, isRetry: true });
          continue;
        }
        due.delete(file.origin);
        if (outcome.error === undefined) await model.alarm?.add(outcome);
        const row = model.makeRow(file, outcome);
        await onRow?.(row);
        if (format) journal.record(file.origin, version, format.lineOf(row));
        try {
          yield row;
        } finally {
          if (out === undefined) journal.record(file.origin, version);
        }
      }
    }
    await sleep(pause, undefined, { signal }).catch(() => {});
  }
}

/** Gives the output any columns that it lacks for this version's rows. */
function fitOutput(out: string, { schema }: WatchModel, journal: Journal): WatchFormat {
  const { missingColumns } = chooseWatchFormat(out, schema, journal.start);
  if (missingColumns.length > 0) journal.addColumns(missingColumns);
  return chooseWatchFormat(out, schema, journal.start);
}

/** A trained model's journal is named for its location, so that a new version goes on where the last one stopped. */
function openJournalInCache({ request, network, model }: RowJob, { location }: WatchModel, cache: Store): Journal {
  const locate = (...identity: readonly unknown[]): string =>
    cache.locate(`watches/${digestOf(toJson([absoluteLocation(request.data), ...identity]))}.jsonl`);
  const located = network?.map((each) => ({ ...each, source: locateSource(each) }));
  const byContent = locate(located && summaryOf(located), model?.head.intercepts);
  const path = location === undefined ? byContent : locate(location);
  // Earlier releases named every journal for its model's content.
  if (!existsSync(path) && existsSync(byContent)) renameFile(byContent, path);
  return new Journal(path);
}

function versionOf({ etag, size, modified }: ListedFile): string {
  return etag ?? `${size} ${modified}`;
}
