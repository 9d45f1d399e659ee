import type { Dataset } from '../datasets/dataset.js';
import { InputError } from '../errors.js';
import { prepareNetworks } from '../networks/prepare.js';
import { familyOf } from '../networks/registry.js';
import { announceDownloads, announceTime } from '../planning/forecast.js';
import { partitionSizesOf, partitionsOf, writePartitions } from '../planning/partitions.js';
import { uncachedWorkloads } from '../planning/uncached.js';
import { profileExtractors, type Workload } from '../planning/workload.js';
import type { Outline, Plan, Run } from '../run/run.js';
import { imagePlanOf, type ModelSource, savePlan, surveyImages, TABLE_PLAN, withCacheKeys } from '../steps/plan.js';
import { candidatesOf } from '../training/candidates.js';

export interface LocalPlan {
  /** The numbers of the partitions to featurize. */
  readonly partitions: readonly number[];
  readonly outline: Outline;
}

/** The plan step of a run on this machine. It checks the data, and partitions the images that the cache lacks. */
export async function planLocally(
  run: Run,
  request: Plan['request'],
  source: ModelSource,
  dataset: Dataset | 'table',
): Promise<LocalPlan> {
  if (dataset === 'table') {
    await savePlan(run, request, source, TABLE_PLAN);
    return { partitions: [], outline: TABLE_PLAN.outline };
  }
  const survey = await surveyImages(run, request, source, dataset);
  if (request.compute === 'container')
    throw new InputError('compute is "container", but this run is on your machine. Add --env, or leave it out.');
  const hasAnnouncedTime = await announceDownloads(run, survey.extractors, dataset.files.length);
  // Times are needed only to announce a long wait, and for the speeds in the leaderboard.
  const isSlow = survey.extractors.some((extractor) => familyOf(extractor).isLarge);
  const isTimed = isSlow || (request.command === 'train' && candidatesOf(request, survey.specs).length > 1);
  const profiles = await profileExtractors(survey.extractors, run.weightStore, { weights: request.weights, isTimed });

  const keyed = await withCacheKeys(run, request, survey.dataset);
  const workloads = await uncachedWorkloads(run.cache, profiles, keyed.files);
  if (isSlow && !hasAnnouncedTime) announceTime(run, workloads);
  for (const { spec } of workloads) await prepareNetworks(spec, run.weightStore);
  const partitions = await writeLocalPartitions(run, workloads, request.partitionSize);
  const data = imagePlanOf(survey, keyed, workloads);
  await savePlan(run, request, source, data);
  return { partitions, outline: data.outline };
}

/** Each workload is one partition unless `wantedSize` says otherwise, because a partition already uses every core. */
export function writeLocalPartitions(run: Run, workloads: readonly Workload[], wantedSize?: number): Promise<number[]> {
  const sizes = partitionSizesOf(workloads, ({ files }) => wantedSize ?? files.length);
  return writePartitions(run, partitionsOf(workloads, sizes));
}
