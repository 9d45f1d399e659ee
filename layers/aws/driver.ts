import { randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import type { Listener } from '../contracts/events.js';
import type { CloudRequest } from '../contracts/requests.js';
import { requireNoDevice, sourcesOf } from '../contracts/requests.js';
import type { PublishOutcome } from '../contracts/workflow.js';
import { type Predictor, serializePredictor } from '../models/predictor.js';
import type { FeatureSpec } from '../networks/spec.js';
import { announce } from '../planning/discover.js';
import { listLocalPlaces } from '../reports/local-paths.js';
import { findInputs, type RowJob } from '../rows/job.js';
import { announceInputs } from '../rows/stream.js';
import { saveBaseline } from '../run/baselines.js';
import { type Plan, RESULTS, ROW_SUMMARY, type RowSummary, type Run, type Staged, WORK } from '../run/run.js';
import { findData, type ModelSource } from '../steps/plan.js';
import { absoluteLocation, isS3 } from '../storage/locations.js';
import { readJson, type Store, writeJson } from '../storage/store.js';
import type { WeightStore } from '../weights/weight-store.js';
import type { RowFormat } from '../writers/row-file.js';
import { findDeployment } from './deployment.js';
import { follow, startExecution, stopExecution } from './executions.js';
import { runIn, slugOf } from './run-names.js';
import { stageTable, stageWeights } from './staging.js';
import { uploadLocalImages } from './upload-local-images.js';

export interface CloudContext {
  readonly env: string;
  /** The weight store on this machine, from which weights are uploaded. */
  readonly weightStore: WeightStore;
  readonly notify: Listener;
  /** Aborting it also stops the run on AWS. */
  readonly signal?: AbortSignal;
}

/** Uploads the data that is on this machine. Gives the list of the uploaded images, or the S3 locations of tables. */
type Stager = (run: Run, bucket: Store) => Promise<Staged & { readonly data?: string; readonly test?: string }>;

/** Trains or evaluates in a deployed environment, and fetches the results. It says what the run published. */
export async function runInCloud(
  request: Plan['request'],
  source: ModelSource,
  out: Store,
  context: CloudContext,
): Promise<PublishOutcome | undefined> {
  const { run, published } = await execute(request, source, context, async (run, bucket) => {
    const dataset = await findData(request, source);
    await writeJson(run.work, WORK.places, listLocalPlaces(sourcesOf(request)));
    if (dataset === 'table') {
      const test = request.command === 'train' ? request.test : undefined;
      return { data: await stageTable(request.data, 'data', run), test: test && (await stageTable(test, 'test', run)) };
    }
    announce(dataset, request, run.notify);
    return { dataset: { ...dataset, files: await uploadLocalImages(dataset.files, bucket, run.notify) } };
  });
  const files: Record<string, Uint8Array> = {};
  for (const name of Object.values(RESULTS)) {
    const isOptional = name === RESULTS.model || name === RESULTS.examples || name === RESULTS.originals;
    if (!isOptional || (await run.out.stat(name))) files[name] = await run.out.read(name);
  }
  await out.writeAll(files);
  return published;
}

/** Runs `predict`, `featurize` or `apply` in a deployed environment. The rows stay in its bucket. */
export async function runRowsInCloud(job: RowJob, format: RowFormat, context: CloudContext): Promise<RowSummary> {
  const { request } = job;
  const { run } = await execute({ ...request, format } as CloudRequest, job, context, async (run, bucket) => {
    const { images } = await findInputs(job);
    if (!images) return { data: await stageTable(request.data, 'data', run) };
    announceInputs(job, images, run.notify);
    const files = await uploadLocalImages(
      images.files.map((file) => ({ ...file, alias: file.origin })),
      bucket,
      run.notify,
    );
    return { inputs: { ...images, files } };
  });
  return readJson<RowSummary>(run.out, ROW_SUMMARY);
}

async function execute(
  request: CloudRequest,
  source: Predictor | ModelSource,
  { env, weightStore, notify, signal }: CloudContext,
  stage: Stager,
): Promise<{ readonly run: Run; readonly published?: PublishOutcome }> {
  requireNoDevice(request);
  const deployment = await findDeployment(env);
  const run = { ...runIn(deployment.bucket, newRunId(request.data), notify), signal };
  // The run gets a list of files, not their folder, which may still hold copies of images since deleted here.
  const isReadOnAws = sourcesOf(request).every(isS3) && !(source as ModelSource).dataset;
  const { dataset, inputs, ...tables } = isReadOnAws ? {} : await stage(run, deployment.bucket);
  const { networks, kept } = 'networks' in source ? source : {};
  const predictor = source as Predictor;
  for (const spec of networks ?? [predictor.network ?? predictor.model.features])
    await stageWeights(spec && withPrecisionOfCompute(spec, request), weightStore, run.weightStore, request.weights);
  const { baseline } = source as ModelSource;
  if (baseline) await saveBaseline(run.work, baseline);
  if (baseline && !baseline.obstacle) await stageWeights(baseline.model.features, weightStore, run.weightStore);
  if (!networks) await run.work.write(WORK.predictor, serializePredictor(predictor));
  await writeJson(run.work, WORK.staged, { dataset, inputs, networks, kept } satisfies Staged);

  signal?.throwIfAborted();
  await startExecution(deployment, run.id, { ...request, ...tables, weights: undefined, baseline: undefined });
  try {
    notify({ type: 'note', message: `Started run ${run.id} in ${env}. It goes on if you leave.` });
    const { published } = await follow(deployment, run, ({ classes, reading, estimate }) => {
      // The classes of data from this machine were announced before the upload.
      const isUnannounced = !dataset && classes.length > 0;
      if (isUnannounced && reading) notify({ type: 'note', message: reading });
      if (isUnannounced) notify({ type: 'classes', classes });
      if (estimate) notify({ type: 'note', message: estimate });
    });
    notify({ type: 'note', message: `The results are also in ${run.out.location}/` });
    return { run, published };
  } catch (error) {
    if (signal?.aborted) await stopExecution(deployment, run.id);
    throw error;
  }
}

// A GPU runs fp32. A network that is embedded only in int8 then needs its published weights uploaded.
function withPrecisionOfCompute(spec: FeatureSpec, request: CloudRequest): FeatureSpec {
  const isPrecisionFree =
    (request.command === 'train' || request.command === 'featurize') && request.precision === undefined;
  return isPrecisionFree && request.compute === 'container'
    ? spec.map((network) => ({ ...network, precision: 'fp32' }))
    : spec;
}

function newRunId(data: string): string {
  const time = new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, '')
    .replace('T', '-');
  return `${slugOf(basename(absoluteLocation(data)))}-${time}-${randomUUID().slice(0, 4)}`;
}
