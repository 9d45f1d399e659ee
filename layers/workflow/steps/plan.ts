import pMap from 'p-map';
import { chunked } from '../../collections.js';
import { countClasses, matchClasses } from '../../datasets/classes.js';
import type { Dataset, LabelledFile, SkippedFile } from '../../datasets/dataset.js';
import type { FeatureSpec } from '../../networks/feature-spec.js';
import { FileError, writeJson } from '../../storage/store.js';
import { cacheKeyOf, FeatureCache } from '../cache/feature-cache.js';
import type { PlanOutput } from '../contracts.js';
import { loadModel, type Model, requireImageModel, serializeModel } from '../model.js';
import { type Outline, type Partition, type PendingFile, type Plan, RESULTS, type Run, WORK } from '../run.js';
import { announce, requireMostlyReadable } from './discover.js';
import { chunkSizeFor, type Fleet, partitionSizeFor, placeNetwork } from './fan-out.js';

/** What a run works on. The spec is absent when it comes from a saved model. */
export interface Subject {
  readonly dataset: Dataset | 'table';
  readonly spec?: FeatureSpec;
}

const WRITES_AT_ONCE = 32;

/** Checks that the job can be done, and divides the images that the cache lacks into partitions. */
export async function plan(
  run: Run,
  request: Plan['request'],
  { dataset, spec: given }: Subject,
  fleet: Fleet,
): Promise<PlanOutput> {
  const model = request.command === 'evaluate' ? await loadModel(request.model) : undefined;
  // A copy, so that the run scores the model that it planned for even if the original is replaced.
  if (model) await run.work.write(RESULTS.model, serializeModel(model));
  if (dataset === 'table') {
    await writeJson(run.work, WORK.plan, { request } satisfies Plan);
    await writeJson(run.work, WORK.outline, { classes: [], cached: 0, toFeaturize: 0 } satisfies Outline);
    return { runId: run.id, compute: 'lambda', partitions: [] };
  }
  const chosenSpec = given ?? requireImageModel(model as Model);
  announce(dataset, request, run.notify);
  if (model) matchClasses(model.labels, dataset.files);

  const isOpen = request.command === 'train' && request.precision === undefined;
  const { spec, compute } = await placeNetwork(run, chosenSpec, isOpen, request, fleet, dataset.files.length);

  const { files, ...unread } = await identify(dataset.files);
  const skipped = [...dataset.skipped, ...unread.skipped];
  requireMostlyReadable(files.length, skipped, request);
  const { packs, missing } = await new FeatureCache(run.cache, spec).lookUp(files.map((file) => file.cacheKey));
  const cached = new Set(files.map((file) => file.cacheKey)).size - missing.size;
  const pending = files
    .filter((file) => missing.delete(file.cacheKey))
    .map(({ origin, size, etag, cacheKey }) => ({ origin, size, etag, cacheKey }));
  const partitions = chunked(pending, partitionSizeFor(pending, compute, fleet, request.partitionSize));

  const examples = files.map(({ origin, label, side, cacheKey }) => ({ origin, label, side, cacheKey }));
  const writePartition = (members: PendingFile[], index: number): Promise<void> =>
    writeJson(run.work, WORK.partition(index), {
      spec,
      chunks: chunked(members, chunkSizeFor(spec)),
    } satisfies Partition);
  await pMap(partitions, writePartition, { concurrency: WRITES_AT_ONCE });
  const { findings, otherFiles } = dataset;
  await writeJson(run.work, WORK.plan, {
    request,
    images: { spec, examples, packs, skipped, findings, otherFiles },
  } satisfies Plan);
  await writeJson(run.work, WORK.outline, {
    classes: countClasses(dataset.files),
    cached,
    toFeaturize: pending.length,
  } satisfies Outline);
  return { runId: run.id, compute, partitions: [...partitions.keys()] };
}

async function identify(
  found: readonly LabelledFile[],
): Promise<{ files: (LabelledFile & PendingFile)[]; skipped: SkippedFile[] }> {
  const files: (LabelledFile & PendingFile)[] = [];
  const skipped: SkippedFile[] = [];
  for (const file of found) {
    try {
      files.push({ ...file, cacheKey: await cacheKeyOf(file) });
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      skipped.push({ origin: file.origin, reason: error.reason });
    }
  }
  return { files, skipped };
}
