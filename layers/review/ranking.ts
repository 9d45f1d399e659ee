import { chunked, compareText, spread } from '../collections.js';
import type { Item } from '../contracts/review.js';
import { rowOf } from '../learning/matrix.js';
import { mostUseful } from '../learning/usefulness.js';
import { CachedFeatures, type FeatureResources } from '../local/cached-features.js';
import { interpreterOf } from '../models/interpreter.js';
import { type Model, requireImageModel } from '../models/model.js';
import type { PendingFile } from '../run/run.js';
import { taskOf } from '../tasks/tasks.js';
import type { LabelStore } from './label-store.js';
import type { UnlabelledPool } from './pool.js';
import { currentLabels } from './rows.js';
import type { TrainedRun } from './trained-run.js';

export interface Suggestion extends Pick<Item, 'suggested' | 'likeliest' | 'unfamiliar'> {
  readonly uncertainty: number;
}

/**
 * A model's suggestions for the unlabelled pool, and two orders of it: the most informative first (`useful`), and the
 * most confident first (`sure`). Images that were already decided come last in both.
 */
export interface PoolRanking {
  readonly suggestions: ReadonlyMap<number, Suggestion>;
  readonly useful: readonly number[];
  readonly sure: readonly number[];
}

const IMAGES_AT_ONCE = 1024;
const LIKELIEST = 5;
// `mostUseful` takes time and memory in proportion to the square of these counts.
const MOST_CANDIDATES = 1000;
const MOST_LABELLED = 500;
// `mostUseful` orders only this many images, since the user should retrain before labelling more than that. The rest
// are sorted by uncertainty.
const MOST_PICKS = 120;

// One image in this many is a test image, where the review makes its own test set.
export const IMAGES_PER_TEST_IMAGE = 5;

/** Gives a suggestion for each of these images, or an empty list while there is no model. */
export type Suggester = (files: readonly PendingFile[]) => Promise<Suggestion[]>;

export async function rankPool(
  suggest: Suggester,
  pool: UnlabelledPool,
  labelStore: LabelStore,
  features: CachedFeatures,
): Promise<PoolRanking> {
  const filesOf = (ids: readonly number[]): PendingFile[] => ids.map((id) => pool.files.get(id) as PendingFile);
  const keysOf = (ids: readonly number[]): string[] => filesOf(ids).map(({ cacheKey }) => cacheKey);
  const suggestions = new Map<number, Suggestion>();
  for (const ids of chunked(
    pool.ids.filter((id) => !labelStore.rows[id].isTest),
    IMAGES_AT_ONCE,
  ))
    for (const [at, suggestion] of (await suggest(filesOf(ids))).entries()) suggestions.set(ids[at], suggestion);
  const uncertaintyOf = (id: number): number => suggestions.get(id)?.uncertainty ?? 1;
  const decided = pool.ids.filter((id) => labelStore.rows[id].decision);
  // Sorting by digest gives a random order that is the same at every start.
  const undecided = pool.ids
    .filter((id) => !labelStore.rows[id].decision)
    .sort((a, b) => compareText(labelStore.rows[a].digest ?? '', labelStore.rows[b].digest ?? ''));
  const tests = undecided.filter((id) => labelStore.rows[id].isTest);
  const unsure = undecided
    .filter((id) => !labelStore.rows[id].isTest)
    .sort((a, b) => uncertaintyOf(b) - uncertaintyOf(a));
  if (unsure.length === 0) return { suggestions, useful: [...tests, ...decided], sure: decided };

  const trained = [...pool.files.keys()].filter(
    (id) => !labelStore.rows[id].isTest && currentLabels(labelStore.rows[id]),
  );
  // With no labels yet, typical images teach more than those that the zero-shot model is unsure of. So the candidates
  // are then an even sample, and all count as equally uncertain.
  const hasNoLabels = trained.length === 0;
  const candidates = hasNoLabels ? spread(unsure, MOST_CANDIDATES) : unsure.slice(0, MOST_CANDIDATES);
  const { features: rows, groups } = await features.read(keysOf([...candidates, ...spread(trained, MOST_LABELLED)]));
  const picks = await mostUseful(
    rows,
    candidates.map((id) => (hasNoLabels ? 1 : uncertaintyOf(id))),
    MOST_PICKS,
    groups,
  );
  // A model is often confident about an image unlike any that it was trained on, so those go last.
  const isUnfamiliar = (id: number): number => Number(suggestions.get(id)?.unfamiliar ?? false);
  return {
    suggestions,
    useful: [...interleaved([...new Set([...picks.map((at) => candidates[at]), ...unsure])], tests), ...decided],
    sure: [
      ...unsure
        .filter((id) => suggestions.has(id))
        .toReversed()
        .sort((a, b) => isUnfamiliar(a) - isUnfamiliar(b)),
      ...decided,
    ],
  };
}

/** Merges the two lists, so that one image in every `IMAGES_PER_TEST_IMAGE` is a test image while both last. */
function interleaved(trained: readonly number[], tested: readonly number[]): number[] {
  const runs = chunked(trained, IMAGES_PER_TEST_IMAGE - 1);
  return [...runs.flatMap((run, at) => [...run, ...tested.slice(at, at + 1)]), ...tested.slice(runs.length)];
}

/** Suggests with the latest model, and with the zero-shot model for the classes that no training image has yet. */
export function makeSuggester(
  latest: TrainedRun | undefined,
  zeroShot: Model | undefined,
  resources: FeatureResources,
): Suggester {
  const byLabels = latest && suggesterOf(latest.model, resources);
  const byNames = zeroShot && suggesterOf(zeroShot, resources);
  if (!byLabels || !byNames) return byLabels ?? byNames ?? (async (): Promise<Suggestion[]> => []);
  const trained = new Set(latest.images.flatMap(({ isTest, labels }) => (isTest ? [] : labels)));
  const isUnseen = (label: string): boolean => !trained.has(label);
  return async (files: readonly PendingFile[]): Promise<Suggestion[]> => {
    const named = await byNames(files);
    return (await byLabels(files)).map((suggestion, at) =>
      named[at].suggested?.some(isUnseen) ? { ...named[at], uncertainty: 1 } : suggestion,
    );
  };
}

function suggesterOf(model: Model, resources: FeatureResources): Suggester {
  const features = new CachedFeatures(requireImageModel(model), resources);
  const suggestionOf = suggestionsBy(model);
  // A zero-shot model reads only the embedding, which comes first among its network's features.
  const width = model.head.coefficients[0].length;
  return async (files: readonly PendingFile[]): Promise<Suggestion[]> => {
    // A retraining that compares networks may have chosen others than those of the review.
    await features.make(files);
    const { features: rows } = await features.read(files.map(({ cacheKey }) => cacheKey));
    return files.map((_, row) => suggestionOf(rowOf(rows, row).subarray(0, width)));
  };
}

function suggestionsBy(model: Model): (features: Float32Array) => Suggestion {
  // A person decides here, so the model's best guess is of use even where its rule would withhold it.
  const unruled = { ...model, head: { ...model.head, rule: undefined } };
  const { predictionOf } = interpreterOf({ model: unruled }, { topK: LIKELIEST });
  return (features: Float32Array): Suggestion => {
    const { prediction, predictions, probability = {}, top = [], unfamiliar } = predictionOf(features);
    return {
      suggested: predictions ?? [prediction as string],
      likeliest: top.map((ranked) => ({ label: ranked.class, probability: ranked.probability })),
      unfamiliar,
      uncertainty: taskOf(model).uncertaintyOf(Object.values(probability)),
    };
  };
}
