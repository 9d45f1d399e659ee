/**
 * The stages of planning a run of `train` or `evaluate` that are the same everywhere. `local/plan-locally.ts` and
 * `aws/planning/plan-on-aws.ts` call them in order, and add their own partitioning.
 */

import { sum } from '../collections.js';
import type { Baseline } from '../comparison/baseline.js';
import { type Listener, warnOf } from '../contracts/events.js';
import { type ClassCount, countClasses } from '../datasets/classes.js';
import type { Dataset } from '../datasets/dataset.js';
import type { Bounds } from '../datasets/options.js';
import { mismatchedPixels, type PixelSurvey, surveyPixels } from '../datasets/pixel-survey.js';
import { distinct, extractorsOf } from '../features/views.js';
import { type Model, requireImageModel, serializeModel } from '../models/model.js';
import { openModel } from '../models/open-model.js';
import { type FeatureSpec, type NetworkSpec, pixelRulesOf, withPixelRules } from '../networks/spec.js';
import { adaptSpecs } from '../planning/adapt-specs.js';
import { announce, asReadFor, discover, requireMostlyReadable } from '../planning/discover.js';
import { identify } from '../planning/identify.js';
import { addFirstStage, inheritRecipe, networksFor, planRecipe } from '../planning/recipes.js';
import type { UncachedWorkload } from '../planning/uncached.js';
import { openBaseline, saveBaseline } from '../run/baselines.js';
import { writePlan } from '../run/plan-file.js';
import { type ImagePlan, type Outline, type PendingFile, type Plan, RESULTS, type Run, WORK } from '../run/run.js';
import { writeJson } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import type { PlannedRecipe, TrainingRecipe } from '../training/recipe.js';
import { requireKnownClasses } from '../training/rule-targets.js';
import type { WeightStore } from '../weights/weight-store.js';

/** Where a run's model comes from: it is trained on one of `networks`, or it is a saved `model` to evaluate. */
export type ModelSource = {
  readonly baseline?: Baseline;
  /** The data as they were already read, with a review's decisions applied. */
  readonly dataset?: Dataset;
} & (
  | {
      readonly networks: readonly FeatureSpec[];
      /** The fields of an earlier recipe that hold for this run. With `features`, the networks are used as they are. */
      readonly kept?: Partial<TrainingRecipe>;
      readonly model?: undefined;
    }
  | { readonly model: Model; readonly networks?: undefined; readonly kept?: undefined }
);

/** What a first look at the images decides, before any network is opened. */
export interface ImageSurvey {
  /** The data set, with the findings about its pixels added. */
  readonly dataset: Dataset;
  readonly classes: readonly ClassCount[];
  /** The feature specs that the run compares, or its only one. */
  readonly specs: readonly FeatureSpec[];
  /** The feature extractors that those specs need, without repeats. */
  readonly extractors: readonly NetworkSpec[];
  /** Absent when a saved model is evaluated. */
  readonly recipe?: PlannedRecipe;
}

/** A data set whose files have their keys in the feature cache. Files that could not be read are in `skipped`. */
export interface KeyedDataset extends Dataset {
  readonly files: readonly (Dataset['files'][number] & PendingFile)[];
}

/** What a plan says about the run's data. */
export interface DataPlan {
  readonly outline: Outline;
  /** Absent for a table of features. */
  readonly images?: ImagePlan;
  /** Empty for a table of features. */
  readonly specs: readonly FeatureSpec[];
}

/** A table of features needs no featurizing, and the step that trains reads it. */
export const TABLE_PLAN: DataPlan = { specs: [], outline: { classes: [], cached: 0, toFeaturize: 0 } };

/** `given` is the request as the user wrote it, with no defaults. */
export async function findModelSource(
  request: Plan['request'],
  given: Readonly<Record<string, unknown>>,
  { weightStore, notify }: { readonly weightStore: WeightStore; readonly notify: Listener },
): Promise<ModelSource> {
  const baseline = request.baseline === undefined ? undefined : await openBaseline(request.baseline, weightStore);
  if (request.command === 'evaluate')
    return { model: await openModel(request.model, request.weights, weightStore), baseline };
  const { run, kept } = (await inheritRecipe(request, given)) ?? {};
  if (run) notify({ type: 'note', message: `Using the settings of the run ${run}, except where you gave an option.` });
  const networks =
    kept?.features ?? (await networksFor({ ...request, objective: kept?.objective ?? request.objective }, weightStore));
  const staged = request.cascade
    ? await addFirstStage(networks, kept?.preset ?? request.preset, request.device)
    : undefined;
  if (!staged) return { networks, kept, baseline };
  return {
    networks: staged,
    kept: { ...kept, addsFirstStage: true, ...(kept?.features && { features: staged }) },
    baseline,
  };
}

/** Reads the data as the model or the kept recipe needs them. */
export async function findData(
  request: Plan['request'],
  { model, kept, dataset }: ModelSource,
  bounds?: Bounds,
): Promise<Dataset | 'table'> {
  if (dataset) return dataset;
  if (request.command === 'evaluate' || !kept) return discover(request, model, bounds);
  const { task, autoGroup = request.autoGroup, testFraction = request.testFraction } = kept;
  return discover({ ...asReadFor(request, { task }), autoGroup, testFraction } as typeof request, undefined, bounds);
}

/** Describes the data to the user, checks its labels and pixels, and adapts the networks to it. */
export async function surveyImages(
  { notify }: Run,
  request: Plan['request'],
  { model, networks, kept, baseline }: ModelSource,
  dataset: Dataset,
): Promise<ImageSurvey> {
  const given = networks ?? [requireImageModel(model)];
  announce(dataset, request, notify);
  if (model) taskOf(model).scorable(model.labels, dataset.files);
  const trainingFiles = dataset.files.filter(({ side }) => side !== 'test');
  const adapts = request.command === 'train' && !kept?.features;
  const pixels: PixelSurvey = adapts
    ? await surveyPixels(trainingFiles, request)
    : { findings: await mismatchedPixels(dataset.files, pixelRulesOf(given[0])) };
  warnOf(pixels.findings, notify);
  const adapted = adapts
    ? await adaptSpecs(given, { ...request, objective: kept?.objective ?? request.objective }, trainingFiles)
    : given;
  const specs = adapted.map((spec) => withPixelRules(spec, pixels.rules));
  const classes = countClasses(dataset.files);
  if (request.command === 'train')
    requireKnownClasses(
      request,
      classes.map(({ label }) => label),
    );
  const isCompared = baseline && !findObstacle(baseline, classes, specs);
  return {
    dataset: { ...dataset, findings: [...dataset.findings, ...pixels.findings] },
    classes,
    specs,
    extractors: distinct(
      [...specs, ...(isCompared ? [baseline.model.features as FeatureSpec] : [])].flatMap(extractorsOf),
    ),
    recipe: request.command === 'train' ? planRecipe(request, specs, kept) : undefined,
  };
}

/** Why a baseline cannot be run on these images, if it cannot. */
function findObstacle(
  { model, obstacle }: Baseline,
  classes: readonly ClassCount[],
  [spec]: readonly FeatureSpec[],
): string | undefined {
  if (obstacle || !spec) return obstacle;
  if (!model.features) return 'the baseline was trained on a table, and cannot read images';
  if (!classes.some(({ label }) => model.labels.includes(label))) return 'the baseline has none of these classes';
  // Its decoder would refuse such images as blank, and the whole run would then skip them.
  if (pixelRulesOf(spec)?.range && !pixelRulesOf(model.features)?.range)
    return 'these images have a range of values that the baseline cannot read';
  return undefined;
}

/** Gives each file its key in the feature cache, and refuses a data set in which too many cannot be read. */
export async function withCacheKeys(run: Run, request: Plan['request'], dataset: Dataset): Promise<KeyedDataset> {
  const { files, skipped: unreadable } = await identify(dataset.files, run);
  const skipped = [...dataset.skipped, ...unreadable];
  requireMostlyReadable(files.length, skipped, request);
  return { ...dataset, files, skipped };
}

export function imagePlanOf(
  { specs, classes }: Pick<ImageSurvey, 'specs' | 'classes'>,
  { files, skipped, findings, otherFiles, reading }: KeyedDataset,
  workloads: readonly UncachedWorkload[],
): DataPlan {
  const distinctImages = (some: readonly PendingFile[]): number => new Set(some.map(({ cacheKey }) => cacheKey)).size;
  return {
    specs,
    outline: {
      classes,
      reading: reading?.summary,
      cached: distinctImages(files) - distinctImages(workloads.flatMap((workload) => workload.files)),
      toFeaturize: sum(workloads.map((workload) => workload.files.length)),
    },
    images: {
      extractors: workloads.flatMap(({ extractors }) => extractors).sort((a, b) => a.index - b.index),
      examples: files.map(({ origin, label, labels, side, subject, ids, cacheKey }) => ({
        origin,
        label,
        labels,
        side,
        subject,
        ids,
        cacheKey,
      })),
      skipped,
      findings,
      otherFiles,
      reading,
    },
  };
}

/** Stores the plan and its outline for the later steps. */
export async function savePlan(
  { work }: Run,
  request: Plan['request'],
  { model, kept, baseline }: ModelSource,
  { outline, images, specs }: DataPlan,
): Promise<Plan> {
  // The run scores this copy, so that replacing the original meanwhile changes nothing.
  if (model) await work.write(RESULTS.model, serializeModel(model));
  if (baseline) await saveBaseline(work, { ...baseline, obstacle: findObstacle(baseline, outline.classes, specs) });
  const recipe = request.command === 'train' ? planRecipe(request, specs, kept) : undefined;
  const plan: Plan = { request, images, recipe };
  await writePlan(work, plan);
  await writeJson(work, WORK.outline, outline);
  return plan;
}
