import { sum } from '../../collections.js';
import type { PlanOutput } from '../../contracts/workflow.js';
import type { Dataset } from '../../datasets/dataset.js';
import { columnsFor } from '../../features/columns.js';
import { viewsOf } from '../../features/views.js';
import { prepareNetworks } from '../../networks/prepare.js';
import { storeMapConversions } from '../../networks/prepare-maps.js';
import { hasInt8, identityOf, type NetworkSpec } from '../../networks/spec.js';
import { partitionsOf, writePartitions } from '../../planning/partitions.js';
import { type UncachedWorkload, uncachedWorkloads } from '../../planning/uncached.js';
import { type NetworkProfile, profileExtractors } from '../../planning/workload.js';
import type { Plan, Run } from '../../run/run.js';
import {
  type DataPlan,
  type ImageSurvey,
  imagePlanOf,
  type ModelSource,
  savePlan,
  surveyImages,
  TABLE_PLAN,
  withCacheKeys,
} from '../../steps/plan.js';
import { comparesCandidates, listScreened } from '../../training/candidates.js';
import { prepareForServing } from '../../versions/publishing.js';
import { atOnceOn, type Cloud, type StepPlacement } from './cloud.js';
import { chooseCompute, fp32Of, type PrecisionChange, reprofiled } from './compute.js';
import { partitionSizesOn } from './partition-sizes.js';
import { placeReduceStep, type ResourceNeed, trainingNeed } from './reduce-step.js';

interface PlacedDataPlan {
  readonly data: DataPlan;
  readonly placement: StepPlacement;
}

/**
 * The plan step of `train` or `evaluate` on AWS. It checks the data, partitions it, and decides where each step runs.
 */
export async function planOnAws(
  run: Run,
  request: Plan['request'],
  source: ModelSource,
  dataset: Dataset | 'table',
  cloud: Cloud,
): Promise<PlanOutput> {
  const { data, placement } =
    dataset === 'table'
      ? placeTable(request, cloud)
      : await placeImages(run, request, await surveyImages(run, request, source, dataset), source, cloud);
  const outline = { ...data.outline, functionBytes: cloud.functionBytes };
  const plan = await savePlan(run, request, source, { ...data, outline });
  // A run that is too large for a function has all its candidates scored by the container that trains it.
  const tunesInParallel = comparesCandidates(plan.recipe) && placement.reduceOn === 'lambda';
  const reduce = tunesInParallel ? 'tune' : 'train';
  const publish = request.command === 'train' ? request.publish : undefined;
  return { runId: run.id, ...placement, reduce, screen: listScreened(plan.recipe), atOnce: atOnceOn(cloud), publish };
}

function placeTable({ compute }: Plan['request'], cloud: Cloud): PlacedDataPlan {
  const training = placeReduceStep('train', { bytes: 0, needsContainer: compute === 'container' }, cloud);
  return { data: TABLE_PLAN, placement: { compute: 'lambda', partitions: [], ...training } };
}

async function placeImages(
  run: Run,
  request: Plan['request'],
  survey: ImageSurvey,
  { kept, baseline }: ModelSource,
  cloud: Cloud,
): Promise<PlacedDataPlan> {
  const { weightStore } = run;
  const profiles = await profileExtractors(survey.extractors, weightStore, { weights: request.weights, isTimed: true });
  const need = { ...largestTrainingNeed(survey, profiles), prefersFunction: request.compute === 'lambda' };
  const training = placeReduceStep('train', need, cloud);

  const keyed = await withCacheKeys(run, request, survey.dataset);
  // A change of precision applies to every network of the run, and a baseline must keep its own.
  const isPrecisionFixed = kept?.features !== undefined || hasInt8(baseline?.model.features ?? []);
  const mayChangePrecision = request.command === 'train' && request.precision === undefined && !isPrecisionFixed;
  const { compute, workloads, withPrecision, estimate } = await chooseCompute(
    {
      wanted: request.compute,
      inFp32: mayChangePrecision ? await fp32Of(survey.specs, weightStore) : undefined,
      workloadsFor: (change: PrecisionChange): Promise<UncachedWorkload[]> =>
        uncachedWorkloads(
          run.cache,
          profiles.map((profile) => reprofiled(profile, change)),
          keyed.files,
        ),
    },
    cloud,
  );
  const specs = survey.specs.map(withPrecision);
  for (const { spec } of workloads) await prepareNetworks(spec, weightStore);
  // A network that cannot be served is refused now, before anything is spent on featurizing.
  if (request.command === 'train' && request.publish) await prepareForServing(specs.flat(), weightStore);
  // The function that writes the report needs these conversions, and has no permission to store them itself.
  for (const spec of specs) await storeMapConversions(spec, weightStore);

  const sizes = partitionSizesOn(compute, workloads, request.partitionSize);
  const partitions = await writePartitions(run, partitionsOf(workloads, sizes));
  const data = imagePlanOf({ ...survey, specs }, keyed, workloads);
  return { data: { ...data, outline: { ...data.outline, estimate } }, placement: { compute, ...training, partitions } };
}

/** What training needs for the feature spec that takes the most memory. */
function largestTrainingNeed(
  { dataset, specs, classes }: ImageSurvey,
  profiles: readonly NetworkProfile[],
): ResourceNeed {
  const widthOf = (extractor: NetworkSpec): number =>
    (profiles.find(({ spec }) => identityOf(spec) === identityOf(extractor)) as NetworkProfile).width;
  const needs = specs.map((spec) => {
    const views = viewsOf(spec);
    const rows = dataset.files.length * views.length;
    return trainingNeed(rows, sum(columnsFor(views[0], widthOf, rows, classes.length).groups), classes.length);
  });
  return needs.reduce((most, each) => (each.bytes > most.bytes ? each : most));
}
