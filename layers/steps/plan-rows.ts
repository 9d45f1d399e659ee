import type { PlanOutput } from '../contracts/workflow.js';
import type { Dataset, FoundFile } from '../datasets/dataset.js';
import { serializePredictor, specOf } from '../models/predictor.js';
import type { FeatureSpec } from '../networks/feature-spec.js';
import { prepareNetwork } from '../networks/prepare.js';
import { extrasOf, type RowJob, withPixelsOf } from '../rows/job.js';
import { writeJson } from '../storage/store.js';
import { placeReducer, rowBytesOf } from './planning/capacity.js';
import {
  chooseCompute,
  type Fleet,
  idleCompute,
  measureNetwork,
  partitionsOf,
  suited,
  writeOutline,
  writePartitions,
} from './planning/fan-out.js';
import { type RowPlan, type Run, WORK } from './run.js';

type Layout = Pick<PlanOutput, 'compute' | 'partitions' | 'reduceOn'> & { readonly spec?: FeatureSpec };

/** Divides a job's images into partitions. A table has none: the gather step goes through it alone. */
export async function planRows(
  run: Run,
  given: RowJob,
  images: Dataset<FoundFile> | undefined,
  fleet: Fleet,
): Promise<PlanOutput> {
  const job = images ? await withPixelsOf(given, images.files, run.notify) : given;
  const { spec, ...layout } = images
    ? await layOutImages(run, job, images.files, fleet)
    : await layOutTable(run, job, fleet);
  await run.work.write(WORK.predictor, serializePredictor(job.network && spec ? { ...job, network: spec } : job));
  await writeJson(run.work, WORK.plan, {
    request: job.request,
    images: images && extrasOf(images),
  } satisfies RowPlan);
  await writeOutline(
    run,
    {
      classes: [],
      cached: 0,
      toFeaturize: images?.files.length ?? 0,
    },
    fleet,
  );
  return {
    runId: run.id,
    jobSize: 'large',
    atOnce: { functions: 40, gpus: 4 },
    ...layout,
    reduce: 'gather',
    screen: [],
  };
}

async function layOutImages(run: Run, job: RowJob, files: readonly FoundFile[], fleet: Fleet): Promise<Layout> {
  const { request } = job;
  const load = { ...(await measureNetwork(run, specOf(job), fleet, request.weights)), files };
  const isOpen = request.command === 'featurize' && request.precision === undefined;
  const compute = chooseCompute(request.compute, [load], fleet, isOpen || load.spec.precision === 'fp32');
  const reduceOn = placeReducer('gather', { bytes: files.length * rowBytesOf(job, load.width) }, fleet);
  const spec = suited(load.spec, isOpen, compute);
  await prepareNetwork(spec, run.shelf);
  const partitions = partitionsOf([{ ...load, spec }], compute, fleet, request.partitionSize).map((partition) => ({
    ...partition,
    makesRows: true,
  }));
  return { spec, compute, reduceOn, partitions: await writePartitions(run, partitions) };
}

async function layOutTable(run: Run, { network, request }: RowJob, fleet: Fleet): Promise<Layout> {
  const tensorflow = network && (await prepareNetwork(network, run.shelf, request.weights)).engine === 'tensorflow';
  return {
    compute: idleCompute(fleet),
    partitions: [],
    reduceOn: placeReducer('gather', { bytes: 0, forced: tensorflow || request.compute === 'container' }, fleet),
  };
}
