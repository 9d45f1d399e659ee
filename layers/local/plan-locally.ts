import type { Dataset } from '../datasets/dataset.js';
import { InputError } from '../errors.js';
import { isHeavy } from '../networks/registry.js';
import { requireGpuFor } from '../networks/running/gpu-runner.js';
import { hasInt8 } from '../networks/spec.js';
import { announceDownloads, announceTime } from '../planning/forecast.js';
import type { UncachedWorkload } from '../planning/uncached.js';
import type { Plan, Run } from '../run/run.js';
import {
  type ImageSurvey,
  imagePlanOf,
  type ModelSource,
  savePlan,
  surveyImages,
  TABLE_PLAN,
  withCacheKeys,
} from '../steps/plan.js';
import { comparesCandidates } from '../training/candidates.js';
import { counted } from '../wording.js';
import { ensureFeatures } from './ensure-features.js';

/** The first two steps of a run on this machine. It checks the data, and featurizes the images that the cache lacks. */
export async function planAndFeaturize(
  run: Run,
  request: Plan['request'],
  source: ModelSource,
  dataset: Dataset | 'table',
): Promise<void> {
  if (dataset === 'table') return void (await savePlan(run, request, source, TABLE_PLAN));
  const survey = await surveyImages(run, request, source, dataset);
  if (request.compute === 'container')
    throw new InputError('compute is "container", but this run is on your machine. Add --env, or leave it out.');
  const isOnGpu = request.device === 'cuda';
  if (isOnGpu) requireGpu(run, survey);
  // The forecasts are of the CPU's time.
  const hasAnnouncedTime = await announceDownloads(run, survey.extractors, isOnGpu ? 0 : dataset.files.length);
  const keyed = await withCacheKeys(run, request, survey.dataset);
  // Times are needed only to announce a long wait, and for the speeds in the leaderboard.
  const isSlow = survey.extractors.some(isHeavy);
  const onPlanned = async (workloads: readonly UncachedWorkload[]): Promise<void> => {
    const data = imagePlanOf(survey, keyed, workloads);
    await savePlan(run, request, source, data);
    if (isSlow && !hasAnnouncedTime && !isOnGpu) announceTime(run, workloads);
    const { cached } = data.outline;
    if (cached > 0) run.notify({ type: 'note', message: `Features of ${counted(cached, 'image')} are in the cache.` });
  };
  const isTimed = isSlow || survey.recipe?.cascade || comparesCandidates(survey.recipe);
  await ensureFeatures(run, survey.extractors, keyed.files, { ...request, isTimed, onPlanned });
}

/** Refuses before anything is downloaded, and even if every feature is in the cache. */
function requireGpu({ notify }: Run, { specs, extractors }: ImageSurvey): void {
  requireGpuFor(specs.flat().map(({ backbone, precision }) => ({ name: backbone, isInt8: precision === 'int8' })));
  if (hasInt8(extractors))
    notify({ type: 'note', message: 'The model to compare with is in int8, so its own networks run on the CPU.' });
}
