import { setTimeout as sleep } from 'node:timers/promises';
import type { Listener } from '../contracts/events.js';
import { withoutOtherFiles } from '../datasets/clutter.js';
import type { ListedFile } from '../datasets/dataset.js';
import { listFiles } from '../datasets/listing.js';
import { InputError } from '../errors.js';
import { infer } from '../features/inference.js';
import { specOf } from '../models/predictor.js';
import { prepareNetworks } from '../networks/prepare.js';
import { summaryOf } from '../networks/released-specs.js';
import { openRunner } from '../networks/running/runner.js';
import { locateSource } from '../networks/weights.js';
import { type OutputRow, type RowJob, rowMakerOf } from '../rows/job.js';
import { digestOf } from '../storage/digest.js';
import { absoluteLocation, isS3 } from '../storage/locations.js';
import type { Store } from '../storage/store.js';
import type { WeightStore } from '../weights/weight-store.js';
import { toJson } from '../writers/json.js';
import { Journal, startsWith } from './journal.js';
import { type WatchFormat, watchFormatOf } from './watch-format.js';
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

/**
 * Labels each file once, and again whenever it changes, until `signal` fires. It scans and does not listen for
 * events, which network drives and S3 do not send.
 */
export async function* watchRows(
  job: RowJob,
  { weightStore, cache, notify, out, signal, onRow }: WatchSetting,
): AsyncIterable<OutputRow> {
  const { request } = job;
  const { schema, rowOf } = rowMakerOf(job);
  const format = out === undefined ? undefined : watchFormatOf(out, schema);
  if (isS3(out ?? cache.location)) throw new InputError('--watch adds to a file on this machine. Give a local --out.');
  const settings = await prepareNetworks(specOf(job), weightStore, request.weights);
  const runner = await openRunner(settings);
  const network = job.network?.map((each) => ({ ...each, source: locateSource(each) }));
  const journal =
    out === undefined
      ? new Journal(
          cache.locate(
            `watches/${digestOf(toJson([absoluteLocation(request.data), network && summaryOf(network), job.model?.head.intercepts]))}.jsonl`,
          ),
        )
      : new Journal(locateWatchJournal(out), {
          path: out,
          header: format?.header ?? '',
        });
  const due = new Map<string, { readonly version: string; readonly at: number; readonly isRetry?: boolean }>();
  const isDue = (file: ListedFile): boolean => {
    const [version, known] = [versionOf(file), due.get(file.origin)];
    if (journal.has(file.origin, version)) return false;
    if (known?.version !== version) due.set(file.origin, { version, at: Date.now() + UNCHANGED_MS });
    return known?.version === version && Date.now() >= known.at;
  };
  const scan = async (): Promise<readonly ListedFile[]> => (await listFiles(request.data, request, true)).files;
  // The output's unrecorded tail is this watch's own if it is the start of the row of a file that the journal lacks.
  const isOwnRow = async ({ prefixOf, lineOf }: WatchFormat, tail: Buffer): Promise<boolean> => {
    for (const file of await scan()) {
      const prefix = prefixOf(file.origin);
      if (journal.has(file.origin, versionOf(file))) continue;
      if (startsWith(prefix, tail)) return true;
      if (!tail.toString().startsWith(prefix)) continue;
      for await (const { outcome } of infer(runner, [file]))
        if (startsWith(lineOf(rowOf(file, outcome)), tail)) return true;
    }
    return false;
  };
  try {
    format?.requireSameColumns(journal.start);
    if (format) await journal.dropUnrecordedRow((tail) => isOwnRow(format, tail));
    notify({ type: 'note', message: `Watching ${request.data}` });
    while (!signal?.aborted) {
      const started = Date.now();
      const ready = (await scan()).filter(isDue);
      // A large folder is scanned less often, to leave the processor to the network.
      const pause = Math.max(SCAN_MS, 4 * (Date.now() - started));
      const images = new Set(await withoutOtherFiles(ready));
      for (const file of ready) if (!images.has(file)) journal.record(file.origin, versionOf(file));
      for await (const { file, outcome } of infer(runner, images)) {
        if (signal?.aborted) return;
        const version = versionOf(file);
        if (outcome.error !== undefined && !due.get(file.origin)?.isRetry) {
          due.set(file.origin, { version, at: Date.now() + UNCHANGED_AND_UNREADABLE_MS, isRetry: true });
          continue;
        }
        due.delete(file.origin);
        const row = rowOf(file, outcome);
        await onRow?.(row);
        if (format) journal.record(file.origin, version, format.lineOf(row));
        try {
          yield row;
        } finally {
          if (out === undefined) journal.record(file.origin, version);
        }
      }
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  } finally {
    journal.close();
    await runner.close();
  }
}

function versionOf({ etag, size, modified }: ListedFile): string {
  return etag ?? `${size} ${modified}`;
}
