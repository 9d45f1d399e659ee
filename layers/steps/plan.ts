import { setImmediate } from 'node:timers/promises';
import type { PlanOutput } from '../contracts/workflow.js';
import { countClasses, matchClasses } from '../datasets/classes.js';
import type { Dataset, LabelledFile, SkippedFile } from '../datasets/dataset.js';
import { mismatchedPixels, type PixelSurvey, surveyPixels } from '../datasets/pixel-survey.js';
import { cacheKeyOf, FeatureCache } from '../features/feature-cache.js';
import { distinct, viewsOf } from '../features/views.js';
import { loadModel, type Model, requireImageModel, serializeModel } from '../models/model.js';
import { type FeatureSpec, withPixelRules } from '../networks/feature-spec.js';
import { prepareNetwork } from '../networks/prepare.js';
import type { Shelf } from '../networks/shelf.js';
import { FileError } from '../storage/store.js';
import { candidatesOf, networksFor, screened } from './candidates.js';
import { announce, requireMostlyReadable } from './discover.js';
import { writePlan } from './plan-file.js';
import { placeReducer, trainingNeed } from './planning/capacity.js';
import { chooseCompute, secondsAs } from './planning/compute.js';
import {
  idleCompute,
  type Load,
  type Measured,
  measureNetwork,
  partitionsOf,
  writeOutline,
  writePartitions,
} from './planning/fan-out.js';
import { atOnceOn, type Fleet } from './planning/fleet.js';
import { type ImagePlan, type Outline, type PendingFile, type Plan, RESULTS, type Run } from './run.js';

/** The ways of featurizing to train on, or a saved model to score. */
export type Subject =
  | { readonly networks: readonly FeatureSpec[]; readonly model?: undefined }
  | { readonly model: Model; readonly networks?: undefined };

interface Layout extends Pick<PlanOutput, 'compute' | 'partitions' | 'reduceOn' | 'jobSize'> {
  readonly outline: Outline;
  readonly images?: ImagePlan;
  readonly specs: readonly (FeatureSpec | undefined)[];
}

const FILES_PER_TURN = 64;

export async function subjectOf(request: Plan['request'], shelf: Shelf): Promise<Subject> {
  return request.command === 'train'
    ? { networks: await networksFor(request, shelf) }
    : { model: await loadModel(request.model) };
}

/** Checks that the job can be done, and divides the images that the cache lacks into partitions. */
export async function plan(
  run: Run,
  request: Plan['request'],
  subject: Subject,
  dataset: Dataset | 'table',
  fleet: Fleet,
): Promise<PlanOutput> {
  // A copy, so that the run scores the model that it planned for even if the original is replaced.
  if (subject.model) await run.work.write(RESULTS.model, serializeModel(subject.model));
  const { outline, images, specs, ...output } =
    dataset === 'table' ? layOutTable(request, fleet) : await layOutImages(run, request, subject, dataset, fleet);
  const candidates = request.command === 'train' ? candidatesOf(request, specs) : undefined;
  const planned: Plan = { request, images, candidates };
  await writePlan(run.work, planned);
  await writeOutline(run, outline, fleet);
  // What is too large for a function is tuned by the container that trains it.
  const fansOut = candidates !== undefined && candidates.length > 1 && output.reduceOn === 'lambda';
  const atOnce = atOnceOn(fleet);
  return { runId: run.id, ...output, reduce: fansOut ? 'tune' : 'train', screen: screened(planned), atOnce };
}

function layOutTable({ compute }: Plan['request'], fleet: Fleet): Layout {
  return {
    compute: idleCompute(fleet),
    partitions: [],
    ...placeReducer('train', { bytes: 0, forced: compute === 'container' }, fleet),
    specs: [undefined],
    outline: { classes: [], cached: 0, toFeaturize: 0 },
  };
}

async function layOutImages(
  run: Run,
  request: Plan['request'],
  { model, networks }: Subject,
  dataset: Dataset,
  fleet: Fleet,
): Promise<Layout> {
  const plain = networks ?? [requireImageModel(model)];
  announce(dataset, request, run.notify);
  if (model) matchClasses(model.labels, dataset.files);
  const trained = dataset.files.filter(({ side }) => side !== 'test');
  const pixels: PixelSurvey =
    request.command === 'train'
      ? await surveyPixels(trained, request)
      : { findings: await mismatchedPixels(dataset.files, plain[0].pixels) };
  for (const { message } of pixels.findings) run.notify({ type: 'warning', message });
  const chosen = plain.map((spec) => withPixelRules(spec, pixels.rules));
  const classes = countClasses(dataset.files);
  const isTuned = request.command === 'train' && candidatesOf(request, chosen).length > 1;

  const measured: Measured[] = [];
  for (const view of distinct(chosen.flatMap(viewsOf)))
    measured.push(await measureNetwork(run, view, fleet, request.weights, isTuned));
  const [views, width] = [
    Math.max(...chosen.map((spec) => viewsOf(spec).length)),
    Math.max(...measured.map((each) => each.width)),
  ];
  const need = trainingNeed(dataset.files.length * views, width, classes.length);
  const reducer = placeReducer('train', { ...need, prefersFunction: request.compute === 'lambda' }, fleet);

  const { files, ...unread } = await identify(dataset.files, run.signal);
  const skipped = [...dataset.skipped, ...unread.skipped];
  requireMostlyReadable(files.length, skipped, request);
  const keys = new Set(files.map((file) => file.cacheKey));
  const { compute, loads, placed, estimate } = await chooseCompute(
    {
      wanted: request.compute,
      isOpen: request.command === 'train' && request.precision === undefined,
      loadsFor: (place) => Promise.all(measured.map((each) => uncachedLoad(run, each, place(each.spec), files))),
    },
    fleet,
  );
  for (const { spec } of loads) await prepareNetwork(spec, run.shelf);
  const toFeaturize = loads.reduce((count, load) => count + load.files.length, 0);
  return {
    compute,
    ...reducer,
    partitions: await writePartitions(run, partitionsOf(loads, compute, fleet, request.partitionSize)),
    specs: chosen.map(placed),
    outline: {
      classes,
      reading: dataset.reading?.summary,
      cached: keys.size * loads.length - toFeaturize,
      toFeaturize,
      estimate,
    },
    images: {
      views: loads.map(({ spec, packs, seconds }) => ({ spec, packs, seconds })),
      examples: files.map(({ origin, label, side, subject, ids, cacheKey }) => ({
        origin,
        label,
        side,
        subject,
        ids,
        cacheKey,
      })),
      skipped,
      findings: [...dataset.findings, ...pixels.findings],
      otherFiles: dataset.otherFiles,
      reading: dataset.reading,
    },
  };
}

async function uncachedLoad(
  { cache }: Run,
  measured: Measured,
  spec: FeatureSpec,
  files: readonly PendingFile[],
): Promise<Load & ImagePlan['views'][number]> {
  const { packs, missing } = await new FeatureCache(cache, spec).lookUp(files.map(({ cacheKey }) => cacheKey));
  const pending = files
    .filter((file) => missing.delete(file.cacheKey))
    .map(({ origin, size, etag, cacheKey }) => ({ origin, size, etag, cacheKey }));
  return { ...measured, spec, seconds: secondsAs(spec, measured), packs, files: pending };
}

async function identify(
  found: readonly LabelledFile[],
  signal?: AbortSignal,
): Promise<{ files: (LabelledFile & PendingFile)[]; skipped: SkippedFile[] }> {
  const files: (LabelledFile & PendingFile)[] = [];
  const skipped: SkippedFile[] = [];
  for (const [at, file] of found.entries()) {
    // Reads from disk never yield, and Ctrl-C must be heard.
    if (at % FILES_PER_TURN === 0) await setImmediate();
    signal?.throwIfAborted();
    try {
      files.push({ ...file, cacheKey: await cacheKeyOf(file) });
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      skipped.push({ origin: file.origin, reason: error.reason });
    }
  }
  return { files, skipped };
}
