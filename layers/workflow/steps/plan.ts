import pMap from 'p-map';
import { chunked } from '../../collections.js';
import { countClasses, matchClasses, requireTrainable } from '../../datasets/classes.js';
import type { Dataset, LabelledFile, Side, SkippedFile } from '../../datasets/dataset.js';
import { findLabelled } from '../../datasets/labelled.js';
import { featureSpecOf } from '../../networks/backbones.js';
import type { FeatureSpec } from '../../networks/feature-spec.js';
import { FileError, writeJson } from '../../storage/store.js';
import { cacheKeyOf, FeatureCache } from '../cache/feature-cache.js';
import type { PlanOutput } from '../contracts.js';
import { loadModel, type Model, serializeModel } from '../model.js';
import { type Outline, type Partition, type PendingFile, type Plan, RESULTS, type Run, WORK } from '../run.js';
import { chooseCompute, type Fleet, partitionSizeFor } from './fan-out.js';

const CHUNK_SIZE = 256;
const WRITES_AT_ONCE = 32;

/**
 * Finds the images, unless the caller has, checks that the job can be done, and divides those that the cache lacks
 * into partitions.
 */
export async function plan(run: Run, request: Plan['request'], fleet: Fleet, dataset?: Dataset): Promise<PlanOutput> {
  const model = request.command === 'evaluate' ? await loadModel(request.model) : undefined;
  const chosenSpec = request.command === 'train' ? featureSpecOf(request) : (model as Model).features;
  dataset ??= await findExamples(request);
  const classes = countClasses(dataset.files);
  run.notify({ type: 'classes', classes });
  if (model) matchClasses(model.labels, dataset.files);
  else requireTrainable(dataset.files, request.data);

  const precision = request.command === 'train' ? request.precision : chosenSpec.precision;
  const compute = chooseCompute(request.compute, fleet, dataset.files.length, precision);
  // CUDA has no int8 convolutions in ONNX Runtime.
  const spec: FeatureSpec = { ...chosenSpec, precision: precision ?? (compute === 'container' ? 'fp32' : 'int8') };

  const { files, skipped } = await identify(dataset.files);
  const { packs, missing } = await new FeatureCache(run.cache, spec).lookUp(files.map((file) => file.cacheKey));
  const cached = new Set(files.map((file) => file.cacheKey)).size - missing.size;
  const pending = files.filter((file) => missing.delete(file.cacheKey)).map(({ label, side, ...file }) => file);
  const partitions = chunked(pending, partitionSizeFor(pending, compute, fleet, request.partitionSize));

  const examples = files.map(({ origin, label, side, cacheKey }) => ({ origin, label, side, cacheKey }));
  const writePartition = (members: PendingFile[], index: number): Promise<void> =>
    writeJson(run.work, WORK.partition(index), { spec, chunks: chunked(members, CHUNK_SIZE) } satisfies Partition);
  await pMap(partitions, writePartition, { concurrency: WRITES_AT_ONCE });
  // A copy, so that the run scores the model that it planned for even if the original is replaced.
  if (model) await run.work.write(RESULTS.model, serializeModel(model));
  await writeJson(run.work, WORK.plan, {
    request,
    spec,
    examples,
    packs,
    skipped: [...dataset.skipped, ...skipped],
    findings: dataset.findings,
  } satisfies Plan);
  await writeJson(run.work, WORK.outline, { classes, cached, toFeaturize: pending.length } satisfies Outline);
  return { runId: run.id, compute, partitions: [...partitions.keys()] };
}

export async function findExamples(request: Plan['request']): Promise<Dataset> {
  const onSide = ({ files }: Dataset, side: Side): LabelledFile[] => files.map((file) => ({ ...file, side }));
  const dataset = await findLabelled(request.data);
  if (request.command === 'evaluate') return { ...dataset, files: onSide(dataset, 'test') };
  if (request.test === undefined) return dataset;
  const test = await findLabelled(request.test);
  matchClasses(
    countClasses(dataset.files).map(({ label }) => label),
    test.files,
  );
  return {
    files: [...onSide(dataset, 'train'), ...onSide(test, 'test')],
    skipped: [...dataset.skipped, ...test.skipped],
    findings: [...dataset.findings, ...test.findings],
  };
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
