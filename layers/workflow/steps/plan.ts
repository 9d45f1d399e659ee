import { countClasses, matchClasses } from '../../datasets/classes.js';
import type { Dataset, LabelledFile, SkippedFile } from '../../datasets/dataset.js';
import { chooseSpec } from '../../networks/choose.js';
import type { FeatureSpec } from '../../networks/feature-spec.js';
import { prepareNetwork } from '../../networks/prepare.js';
import { FileError, writeJson } from '../../storage/store.js';
import { cacheKeyOf, FeatureCache } from '../cache/feature-cache.js';
import type { PlanOutput } from '../contracts.js';
import { loadModel, serializeModel } from '../model.js';
import { type Predictor, specOf } from '../predictor.js';
import { type Outline, type PendingFile, type Plan, RESULTS, type Run, WORK } from '../run.js';
import { placeReducer, trainingNeed } from './capacity.js';
import { announce, requireMostlyReadable } from './discover.js';
import { chooseCompute, type Fleet, measureNetwork, partitionsOf, writePartitions } from './fan-out.js';

/** What a run works on: a backbone to train on or a saved model to score, and the data. */
export type Subject = Predictor & { readonly dataset: Dataset | 'table' };

export async function predictorFor(request: Plan['request']): Promise<Predictor> {
  return request.command === 'train'
    ? { network: await chooseSpec(request) }
    : { model: await loadModel(request.model) };
}

/** Checks that the job can be done, and divides the images that the cache lacks into partitions. */
export async function plan(run: Run, request: Plan['request'], subject: Subject, fleet: Fleet): Promise<PlanOutput> {
  const { dataset, model } = subject;
  // A copy, so that the run scores the model that it planned for even if the original is replaced.
  if (model) await run.work.write(RESULTS.model, serializeModel(model));
  if (dataset === 'table') {
    await writeJson(run.work, WORK.plan, { request } satisfies Plan);
    await writeJson(run.work, WORK.outline, { classes: [], cached: 0, toFeaturize: 0 } satisfies Outline);
    const reduceOn = placeReducer('train', { bytes: 0, forced: request.compute === 'container' }, fleet);
    return { runId: run.id, compute: 'lambda', partitions: [], reduce: 'train', reduceOn };
  }
  announce(dataset, request, run.notify);
  if (model) matchClasses(model.labels, dataset.files);
  const classes = countClasses(dataset.files);

  const measured = await measureNetwork(run, specOf(subject), fleet, request.weights);
  const isOpen = request.command === 'train' && request.precision === undefined;
  const compute = chooseCompute(
    request.compute,
    [{ ...measured, files: dataset.files }],
    fleet,
    isOpen || measured.spec.precision === 'fp32',
  );
  const reduceOn = placeReducer('train', trainingNeed(dataset.files.length, measured.width, classes.length), fleet);
  const spec: FeatureSpec = isOpen && compute === 'container' ? { ...measured.spec, precision: 'fp32' } : measured.spec;
  await prepareNetwork(spec, run.shelf);

  const { files, ...unread } = await identify(dataset.files);
  const skipped = [...dataset.skipped, ...unread.skipped];
  requireMostlyReadable(files.length, skipped, request);
  const { packs, missing } = await new FeatureCache(run.cache, spec).lookUp(files.map((file) => file.cacheKey));
  const cached = new Set(files.map((file) => file.cacheKey)).size - missing.size;
  const pending = files
    .filter((file) => missing.delete(file.cacheKey))
    .map(({ origin, size, etag, cacheKey }) => ({ origin, size, etag, cacheKey }));
  const partitions = await writePartitions(
    run,
    partitionsOf([{ ...measured, spec, files: pending }], compute, fleet, request.partitionSize),
  );

  const examples = files.map(({ origin, label, side, cacheKey }) => ({ origin, label, side, cacheKey }));
  const { findings, otherFiles } = dataset;
  await writeJson(run.work, WORK.plan, {
    request,
    images: { spec, examples, packs, skipped, findings, otherFiles },
  } satisfies Plan);
  await writeJson(run.work, WORK.outline, { classes, cached, toFeaturize: pending.length } satisfies Outline);
  return { runId: run.id, compute, partitions, reduce: 'train', reduceOn };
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
