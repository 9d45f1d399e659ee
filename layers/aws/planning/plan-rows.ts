import type { PlanOutput } from '../../contracts/workflow.js';
import type { Dataset, FoundFile } from '../../datasets/dataset.js';
import { serializePredictor, specOf } from '../../models/predictor.js';
import { prepareNetworks } from '../../networks/prepare.js';
import { needsTensorflow } from '../../networks/running/runner.js';
import type { FeatureSpec } from '../../networks/spec.js';
import { partitionsOf, writePartitions } from '../../planning/partitions.js';
import { profileNetwork } from '../../planning/workload.js';
import { optionalColumnsOf, type RowJob, withPixelRulesFor } from '../../rows/job.js';
import { type Outline, type RowPlan, type Run, WORK } from '../../run/run.js';
import { writeJson } from '../../storage/store.js';
import { atOnceOn, type Cloud, type StepPlacement } from './cloud.js';
import { chooseCompute, fp32Of, type PrecisionChange, reprofiled } from './compute.js';
import { partitionSizesOn } from './partition-sizes.js';
import { placeReduceStep, rowBytesOf } from './reduce-step.js';

interface RowJobPlacement extends StepPlacement {
  /** The networks in the precision that was chosen. Absent for a table. */
  readonly spec?: FeatureSpec;
  readonly estimate?: string;
}

/**
 * The plan step of `predict`, `featurize` or `apply` on AWS. Images are divided into partitions. A table has no
 * partitions, because the gather step goes through all its rows.
 */
export async function planRows(
  run: Run,
  given: RowJob,
  images: Dataset<FoundFile> | undefined,
  cloud: Cloud,
): Promise<PlanOutput> {
  const job = images ? await withPixelRulesFor(given, images.files, run.notify) : given;
  const { spec, estimate, ...placement } = images
    ? await placeImages(run, job, images.files, cloud)
    : await placeTable(run, job, cloud);
  await run.work.write(WORK.predictor, serializePredictor(job.network && spec ? { ...job, network: spec } : job));
  await writeJson(run.work, WORK.plan, {
    request: job.request,
    images: images && optionalColumnsOf(images),
    imageCount: images?.files.length,
  } satisfies RowPlan);
  const toFeaturize = images?.files.length ?? 0;
  const { functionBytes } = cloud;
  await writeJson(run.work, WORK.outline, {
    classes: [],
    cached: 0,
    toFeaturize,
    estimate,
    functionBytes,
  } satisfies Outline);
  return { runId: run.id, ...placement, reduce: 'gather', screen: [], atOnce: atOnceOn(cloud) };
}

async function placeImages(run: Run, job: RowJob, files: readonly FoundFile[], cloud: Cloud): Promise<RowJobPlacement> {
  const { request } = job;
  const profile = await profileNetwork(specOf(job), run.weightStore, { weights: request.weights, isTimed: true });
  const gathering = placeReduceStep('gather', { bytes: files.length * rowBytesOf(job, profile.width) }, cloud);
  const mayChangePrecision = request.command === 'featurize' && (request.precision ?? request.model) === undefined;
  const { compute, workloads, estimate } = await chooseCompute(
    {
      wanted: request.compute,
      inFp32: mayChangePrecision ? await fp32Of([profile.spec], run.weightStore) : undefined,
      workloadsFor: async (change: PrecisionChange) => [{ ...reprofiled(profile, change), files }],
    },
    cloud,
  );
  const [{ spec }] = workloads;
  await prepareNetworks(spec, run.weightStore);
  const sizes = partitionSizesOn(compute, workloads, request.partitionSize);
  const partitions = partitionsOf(workloads, sizes).map((partition) => ({ ...partition, makesRows: true }));
  return { spec, compute, estimate, ...gathering, partitions: await writePartitions(run, partitions) };
}

async function placeTable(run: Run, { network, request }: RowJob, cloud: Cloud): Promise<RowJobPlacement> {
  const tensorflow = network && needsTensorflow(await prepareNetworks(network, run.weightStore, request.weights));
  const needsContainer = tensorflow || request.compute === 'container';
  return { compute: 'lambda', partitions: [], ...placeReduceStep('gather', { bytes: 0, needsContainer }, cloud) };
}
