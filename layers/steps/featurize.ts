import { serialize } from 'node:v8';
import { sum } from '../collections.js';
import type { PartitionInput } from '../contracts/workflow.js';
import type { ImageFile } from '../datasets/dataset.js';
import { FeatureCache } from '../features/feature-cache.js';
import { type Inference, infer } from '../features/inference.js';
import type { PackRow } from '../features/pack.js';
import { prepareNetworks } from '../networks/prepare.js';
import { gpuWarning, openRunner, type Runner, type RunnerOptions } from '../networks/running/runner.js';
import { DriftSample } from '../rows/drift-sample.js';
import type { OutputRow } from '../rows/job.js';
import { ChunkWriter } from '../run/chunk-writer.js';
import { readRowJob } from '../run/plan-file.js';
import { type Partition, type PendingFile, type Receipt, type Run, WORK } from '../run/run.js';
import { saveBeforeEnding } from '../storage/clean-up.js';
import { digestOf } from '../storage/digest.js';
import { isS3, statLocation } from '../storage/locations.js';
import { listAll, readJson, writeJson } from '../storage/store.js';

/** What a partition makes of its files, and how a chunk of that is stored. */
interface PartitionOutput<Item> {
  readonly workers: Pick<Runner, 'placement' | 'close'>;
  run(files: readonly ImageFile[]): AsyncIterable<Item>;
  keep(items: readonly Item[], chunk: number): Promise<Receipt>;
}

/** Where one network's features go. */
interface Destination {
  readonly cache: FeatureCache;
  readonly extractorIndex: number;
}

const MIN_PREVIEW_SIZE = 160;
// Past this, the few files that the report decodes are a small share of the run's time.
const MAX_PREVIEW_BYTES = 100e6;

/**
 * Puts one partition's features in the cache, or its rows in the work folder. When it is run again, it does only the
 * chunks that have no receipt.
 */
export async function featurizePartition(
  run: Run,
  { partition }: Pick<PartitionInput, 'partition'>,
  where: Pick<RunnerOptions, 'device' | 'fallsBack'> = {},
): Promise<void> {
  const {
    extractorIndexes = [],
    spec,
    chunks,
    makesRows,
  } = await readJson<Partition>(run.work, WORK.partition(partition));
  const receipts = run.work.child(`${WORK.receipts}/${partition}`);
  const finished = new Set((await listAll(receipts)).map(({ key }) => key));
  const remaining = chunks
    .map((files, chunk) => ({ files, chunk, key: `${chunk}-${files.length}.json` }))
    .filter(({ key }) => !finished.has(key));
  const files = remaining.flatMap((chunk) => chunk.files);

  const [{ fit, size = 0 }] = spec;
  const options: RunnerOptions = {
    sketches: !makesRows,
    previews: run.previews !== undefined && fit === 'fill' && size >= MIN_PREVIEW_SIZE,
    ...where,
  };
  const output: PartitionOutput<unknown> = makesRows
    ? await rowsOfJob(run, partition, options)
    : cachedFeatures(
        await openRunner(await prepareNetworks(spec, run.weightStore), options),
        spec.map((network, at) => ({
          cache: new FeatureCache(run.cache, network),
          extractorIndex: extractorIndexes[at],
        })),
        run.previews,
      );
  let chunk = 0;
  let done = 0;
  const writer = new ChunkWriter((items) => output.keep(items, remaining[chunk].chunk));
  // On AWS a retry starts a chunk again, so an unfinished one is of no use. Rows are stored only by whole chunks.
  const savesEarly = !makesRows && !isS3(run.work.location);
  const stopGuarding = savesEarly ? saveBeforeEnding(() => writer.flush()) : undefined;
  try {
    for await (const result of output.run(files)) {
      writer.add(result);
      run.notify({ type: 'progress', stage: 'Featurizing', done: ++done, total: files.length });
      if (savesEarly) await writer.flushIfDue();
      if (writer.count < remaining[chunk].files.length) continue;
      const placement = output.workers.placement ?? { device: 'cpu' };
      if (chunk === 0 && placement.gpuFault) run.notify({ type: 'warning', message: gpuWarning(placement.gpuFault) });
      const receipt: Receipt = { ...(await writer.finish()), placement };
      await writeJson(receipts, remaining[chunk++].key, receipt);
    }
  } catch (error) {
    // The first fault is the one to report.
    if (savesEarly) await writer.flush().catch(() => {});
    throw error;
  } finally {
    stopGuarding?.();
    await output.workers.close();
  }
}

async function rowsOfJob(run: Run, partition: number, options: RunnerOptions): Promise<PartitionOutput<OutputRow>> {
  const [job, { openRowRunner }] = await Promise.all([readRowJob(run), import('../rows/stream.js')]);
  const sample = DriftSample.forPartition(partition, job.imageCount ?? 1);
  return {
    ...(await openRowRunner(job, run.weightStore, sample, options)),
    async keep(rows: readonly OutputRow[], chunk: number): Promise<Receipt> {
      // Padded, so that the order of the keys is that of the inputs.
      const key = [partition, chunk].map((number) => String(number).padStart(7, '0')).join('-');
      await run.work.write(`${WORK.rows}/${key}`, serialize(rows));
      const observations = sample.take();
      if (observations.length > 0) await run.work.write(`${WORK.observations}/${key}`, serialize(observations));
      return { failures: [] };
    },
  };
}

function cachedFeatures(
  runner: Runner,
  destinations: readonly Destination[],
  previews?: Run['previews'],
): PartitionOutput<Inference<PendingFile>> {
  return {
    workers: runner,
    async *run(files: readonly ImageFile[]): AsyncIterable<Inference<PendingFile>> {
      for await (const result of infer(runner, files as readonly PendingFile[], digestAsRead)) {
        const preview = result.outcome.error === undefined ? result.outcome.preview : undefined;
        if (preview && previews && previews.size * preview.data.length < MAX_PREVIEW_BYTES)
          previews.set(result.file.origin, preview);
        yield result;
      }
    },
    keep: (results: readonly Inference<PendingFile>[]) => store(destinations, results),
  };
}

// On disk the key is the digest already, unless the file has been written to since it was listed.
async function digestAsRead(
  { origin, size, etag, modified, cacheKey }: PendingFile,
  bytes: Uint8Array,
): Promise<string> {
  const isUntouched =
    !etag && modified !== undefined && bytes.length === size && (await statLocation(origin))?.modified === modified;
  return isUntouched ? cacheKey : digestOf(bytes);
}

async function store(
  destinations: readonly Destination[],
  results: readonly Inference<PendingFile>[],
): Promise<Receipt> {
  const rows: PackRow[][] = destinations.map(() => []);
  const failures = [];
  for (const { file, digest, outcome } of results) {
    const { cacheKey, etag } = file;
    if (outcome.error !== undefined) failures.push({ cacheKey, reason: outcome.error });
    // New content under the old key would poison the cache. S3 has checked the ETag already.
    else if (!etag && digest !== cacheKey) failures.push({ cacheKey, reason: 'it changed during the run' });
    else {
      const { values, widths = [values.length] } = outcome;
      for (const [at, width] of widths.entries()) {
        const start = sum(widths.slice(0, at));
        rows[at].push({
          key: cacheKey,
          digest,
          sketch: outcome.sketches?.[at] as Uint8Array,
          values: values.subarray(start, start + width),
        });
      }
    }
  }
  if (rows[0].length === 0) return { failures };
  const packs = destinations.map(async ({ cache, extractorIndex }, at) => ({
    ...(await cache.add(rows[at])),
    extractorIndex,
  }));
  return { packs: await Promise.all(packs), failures };
}
