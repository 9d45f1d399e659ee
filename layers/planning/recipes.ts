/** Where a run's recipe comes from: the user's options, and the run whose examples are trained on again. */

import { basename } from 'node:path';
import type { Request } from '../contracts/requests.js';
import { DEFAULT_TEST_FRACTION } from '../contracts/requests.js';
import type { Labelled } from '../datasets/dataset.js';
import { hasLabelSets } from '../datasets/label-sets.js';
import { InputError } from '../errors.js';
import { REVIEW_FOLDER } from '../models/model.js';
import { chooseSpec } from '../networks/choose.js';
import { PRESETS, type Preset } from '../networks/presets.js';
import { familyOf, findPublished } from '../networks/registry.js';
import type { FeatureSpec } from '../networks/spec.js';
import { findStartingNetworks } from '../networks/starting-networks.js';
import { LABELS_FILE, RESULTS } from '../run/run.js';
import { readStoredRun } from '../run/stored-run.js';
import { openParent } from '../storage/locations.js';
import { taskNameOf, taskOf } from '../tasks/tasks.js';
import { listCandidates } from '../training/candidates.js';
import type { PlannedRecipe, TrainingRecipe } from '../training/recipe.js';
import type { WeightStore } from '../weights/weight-store.js';
import { hasPlainFeatures, usesSparkObjective } from './objective.js';

type Train = Request<'train'>;

/** The options that say how images become features. */
export const NETWORK_OPTIONS = [
  'preset',
  'backbone',
  'size',
  'fit',
  'preprocessing',
  'layer',
  'pixelRange',
  'bands',
  'precision',
  'pooling',
  'tune',
] as const;

const DEFAULT_MAX_ITER = 100;

function toList<T>(given: T | readonly T[]): T[] {
  return [...new Set([given].flat() as T[])];
}

/**
 * The networks that a request asks to try, before the data is seen. The first is the one that a plain run would use.
 */
export async function networksFor(request: Train, weightStore: WeightStore): Promise<FeatureSpec[]> {
  const start = request.backbone === undefined ? startPreset(request) : undefined;
  const backbones = toList(request.backbone ?? start?.backbone);
  const isSeveral = backbones.length > 1 || PRESETS[request.preset ?? 'standard'].added.length > 0;
  if (isSeveral && request.weights !== undefined)
    throw new InputError(
      '--weights goes with one backbone. Fetch each with "graft backbones --fetch NAME --weights FILE" first.',
    );
  const specs: FeatureSpec[] = [];
  for (const backbone of backbones) {
    for (const size of toList(request.size ?? start?.size))
      for (const fit of toList(request.fit))
        specs.push(await chooseSpec({ ...request, backbone, size, fit }, weightStore));
  }
  return specs;
}

/** The networks that a request's preset starts from, as `--backbone` names them. */
function startPreset(request: Train): { readonly backbone: string; readonly size?: number } {
  const { start, size } = PRESETS[request.preset ?? 'standard'];
  const { names, small, size: usualSize } = findStartingNetworks();
  if (start === 'small') return { backbone: small, size };
  if (hasPlainFeatures(request)) return { backbone: names[0], size };
  // The package has the PyPI copy of Lite2 only in int8, and a site that starts from it may be unable to download.
  const isFp32 = request.precision === 'fp32' || request.device === 'cuda' || request.compute === 'container';
  const isFromPyPi = (name: string): boolean => 'requirement' in (findPublished(name)?.published.weights.from ?? {});
  const joined = names.filter((name, at) => at === 0 || !(isFp32 && isFromPyPi(name)));
  return { backbone: joined.join('+'), size: size ?? usualSize };
}

/** For `--cascade`, the networks with a small one before them. Undefined if they already start with a first stage. */
export async function addFirstStage(
  specs: readonly FeatureSpec[],
  preset?: Preset,
  device?: Train['device'],
): Promise<FeatureSpec[] | undefined> {
  if (preset && PRESETS[preset].firstStage === 'default') return undefined;
  const lacking = specs.filter(([first]) => !familyOf(first).isLight);
  if (lacking.length === 0) return undefined;
  if (lacking.length < specs.length)
    throw new InputError(
      '--cascade cannot compare a small backbone with large ones. Leave one kind out of --backbone.',
    );
  return Promise.all(
    specs.map(async (spec) => {
      // On the same frame, the two stages share one decoding.
      const [{ size, fit, keep, torchvisionCrop, filter, pixels }] = spec;
      const [small] = await chooseSpec({
        backbone: findStartingNetworks().small,
        size,
        fit,
        device,
        pooling: 'second-order',
      });
      return [{ ...small, keep, torchvisionCrop, filter, pixels }, ...spec];
    }),
  );
}

/** The recipe that a request asks for, on these features. The `kept` fields of an earlier recipe take precedence. */
export function planRecipe(
  request: Train,
  features: readonly FeatureSpec[],
  kept: Partial<TrainingRecipe> = {},
): PlannedRecipe {
  const { backbone, regParam, tol, classWeight, tune, folds, seed, testFraction, autoGroup, minPrecision, minRecall } =
    request;
  const recipe: PlannedRecipe = {
    preset:
      features.length > 0 && backbone === undefined && !kept.features ? (request.preset ?? 'standard') : undefined,
    objective: usesSparkObjective(request) ? 'spark' : 'graft',
    regParam: regParam === undefined ? undefined : toList(regParam),
    elasticNetParam: toList(request.elasticNetParam ?? 0),
    maxIter: toList(request.maxIter ?? DEFAULT_MAX_ITER),
    cascade: request.cascade,
    metric: request.metric ?? 'logLoss',
    ...{ tol, classWeight, tune, folds, seed, testFraction, autoGroup, minPrecision, minRecall },
    ...kept,
    features,
  };
  // This refuses a grid with too many candidates before any network is downloaded.
  listCandidates(recipe);
  return recipe;
}

/** Gives a new recipe the task that the labels call for. One that has a task keeps it, and the labels must fit that. */
export function completeRecipe(planned: PlannedRecipe, rows: readonly Labelled[], data: string): TrainingRecipe {
  const { task } = planned;
  if (task === undefined) {
    const isGiven = rows.some(({ side }) => side !== undefined);
    const testFraction = isGiven ? undefined : (planned.testFraction ?? DEFAULT_TEST_FRACTION);
    return { task: taskNameOf(hasLabelSets(rows)), ...planned, testFraction };
  }
  if (hasLabelSets(rows) && !taskOf({ task }).isMultiLabel)
    throw new InputError(`${data} gives images several labels, and its run gave each one. Add --multi-label.`);
  return { ...planned, task };
}

/**
 * If the data are a run's examples or a review's labels: that run, and the fields of its recipe that the user's own
 * options leave as they are. `given` has only the options that the user gave.
 */
export async function inheritRecipe(
  { data }: Train,
  given: Readonly<Record<string, unknown>>,
): Promise<{ readonly run: string; readonly kept: Partial<TrainingRecipe> } | undefined> {
  if (![RESULTS.examples, LABELS_FILE].includes(basename(data))) return undefined;
  const { store } = openParent(data);
  const isReview = basename(store.location) === REVIEW_FOLDER;
  const run =
    (await readStoredRun(store)) ?? (isReview ? await readStoredRun(openParent(store.location).store) : undefined);
  if (!run?.recipe) return undefined;
  const isGiven = (...names: readonly string[]): boolean => names.some((name) => given[name] !== undefined);
  const replaced = [
    ...Object.keys(given).filter((name) => isGiven(name)),
    ...(isGiven(...NETWORK_OPTIONS) ? ['features', 'addsFirstStage', 'preset', 'tune', 'prior'] : []),
    ...(isGiven('objective', 'regParam', 'elasticNetParam') ? ['objective', 'regParam', 'elasticNetParam'] : []),
    ...(isGiven('multiLabel') ? ['task'] : []),
  ];
  const kept = Object.fromEntries(Object.entries(run.recipe).filter(([field]) => !replaced.includes(field)));
  return { run: run.store.location, kept };
}
