import { packFingerprints } from '../audit/fingerprints.js';
import { type MeasuredCurve, measureLearningCurve } from '../audit/learning-curve.js';
import { MAX_HASHED_PICTURES, packPictureHashes } from '../audit/picture-hashes.js';
import { spread } from '../collections.js';
import type { Finding } from '../datasets/dataset.js';
import { placesByGroup } from '../datasets/groups.js';
import { widened } from '../features/columns.js';
import type { HeldOut } from '../learning/held-out.js';
import type { Model } from '../models/model.js';
import type { FeatureSpec } from '../networks/spec.js';
import { withRule } from './choose-rule.js';
import type { TrainingRows } from './examples.js';
import { summarizeTraining } from './familiarity.js';
import { fitHead } from './fit-head.js';
import { chooseCandidate, type Leaderboard, type SelectionContext } from './model-selection.js';
import { type NetworkScore, scoreNetworks } from './network-scores.js';
import { weighGroups } from './network-weights.js';
import type { TrainingRecipe } from './recipe.js';
import { withTrainingSet } from './training-set.js';

export interface FitContext extends SelectionContext {
  /** True for a model that only scores one fold. It gets nothing that its probabilities do not need. */
  readonly isThrowaway?: boolean;
}

/** A model, and what fitting it showed about the training rows. */
export interface Fitted {
  readonly model: Model;
  readonly leaderboard?: Leaderboard;
  readonly networkScores?: readonly NetworkScore[];
  /** The predictions of the folds that chose the settings. Absent when the rows are too few for folds. */
  readonly heldOut?: HeldOut;
  readonly curve?: MeasuredCurve;
  readonly findings: readonly Finding[];
}

/** Makes the model that a recipe gives on these rows. Every training goes through here, and it sees no test row. */
export async function fit(recipe: TrainingRecipe, rows: TrainingRows, context: FitContext): Promise<Fitted> {
  const { labels, train, source } = rows;
  const { candidate, leaderboard } = await chooseCandidate(recipe, rows, context);
  const weighted = await weighGroups(recipe, rows, candidate.spec);
  const networkScores = context.isThrowaway ? undefined : await scoreNetworks(recipe, rows, candidate, weighted);
  const origin = source.featureOrigin ?? { features: weighted.spec };

  return withTrainingSet(recipe, rows, weighted, async (trainingSet) => {
    const { folded, columns } = trainingSet;
    const { head, training, heldOut } = await fitHead(recipe, folded, candidate, context.notify);
    const coefficients = head.coefficients.map((row) => (columns ? widened(row, columns) : row));
    const ruled = withRule(recipe, rows, { ...head, coefficients }, heldOut);
    const model = { task: recipe.task, labels, ...origin, training, head: ruled };
    if (context.isThrowaway) return { model, heldOut, findings: [] };

    const summary =
      origin.features && (await summarizeTraining(trainingSet, train.rows, origin.features, weighted.weights));
    const groups = placesByGroup(train.rows.slice(0, heldOut?.labels.length ?? 0));
    return {
      model: {
        ...model,
        trainedOn: packFingerprints(train.rows),
        trainedPictures: await hashPictures(rows, weighted.spec),
        familiarity: summary?.familiarity,
      },
      leaderboard,
      networkScores,
      heldOut,
      curve: heldOut && (await measureLearningCurve(folded, training, heldOut, groups)),
      findings: summary?.findings ?? [],
    };
  });
}

/** The perceptual hashes that a model stores to recognise its training images. Undefined for a table. */
async function hashPictures({ train, source }: TrainingRows, spec?: FeatureSpec): Promise<string | undefined> {
  if (!source.sketchesOf || !spec) return undefined;
  const distinct = [...new Map(train.rows.map((row) => [row.original, row])).values()];
  return packPictureHashes(await source.sketchesOf(spread(distinct, MAX_HASHED_PICTURES), spec));
}
