import { packFingerprints } from '../audit/fingerprints.js';
import { MAX_HASHED_PICTURES, packPictureHashes } from '../audit/picture-hashes.js';
import { spread } from '../collections.js';
import type { FeatureSpec } from '../networks/spec.js';
import { withRule } from './choose-rule.js';
import type { TrainingRows } from './examples.js';
import { type CascadeTrial, joinStages } from './fit-cascade.js';
import { type FittedStage, fitStage } from './fit-stage.js';
import { chooseCandidate, type Leaderboard, type SelectionContext } from './model-selection.js';
import { type NetworkScore, scoreNetworks } from './network-scores.js';
import { weighGroups } from './network-weights.js';
import type { TrainingRecipe } from './recipe.js';

export interface FitContext extends SelectionContext {
  /** True for a model that only scores one fold. It gets nothing that its probabilities do not need. */
  readonly isThrowaway?: boolean;
}

/** A model, and what fitting it showed about the training rows. */
export interface Fitted extends FittedStage {
  readonly leaderboard?: Leaderboard;
  readonly networkScores?: readonly NetworkScore[];
  /** Present if the networks could form a cascade, whether or not the recipe asks for one. */
  readonly cascade?: CascadeTrial;
}

/** Makes the model that a recipe gives on these rows. Every training goes through here, and it sees no test row. */
export async function fit(recipe: TrainingRecipe, rows: TrainingRows, context: FitContext): Promise<Fitted> {
  const { notify, isThrowaway } = context;
  const { candidate, leaderboard } = await chooseCandidate(recipe, rows, context);
  const weighted = await weighGroups(recipe, rows, candidate.spec);
  const networkScores = isThrowaway ? undefined : await scoreNetworks(recipe, rows, candidate, weighted);
  const plain = await fitStage(recipe, rows, candidate, weighted, {
    notify,
    hasFamiliarity: !isThrowaway,
    hasCurve: !isThrowaway,
  });

  const spec = recipe.cascade || !isThrowaway ? candidate.firstStage : undefined;
  // A strength that tuning chose suits only the networks that it was chosen for.
  const settings = { ...candidate, regParam: recipe.regParam && candidate.regParam, trials: undefined };
  const options = { notify, hasFamiliarity: recipe.cascade === true, hasCurve: false };
  const cascade = spec && joinStages(rows, await fitStage(recipe, rows, settings, { spec }, options), plain);
  const fitted = recipe.cascade && cascade ? cascade.joined : plain;

  const model = { ...fitted.model, head: withRule(recipe, rows, fitted.model.head, fitted.heldOut) };
  if (isThrowaway) return { ...fitted, model, cascade: cascade?.trial };
  const trainedOn = packFingerprints(rows.train.rows);
  const trainedPictures = await hashPictures(rows, model.features);
  return {
    ...fitted,
    model: { ...model, trainedOn, trainedPictures },
    leaderboard,
    networkScores,
    cascade: cascade?.trial,
  };
}

/** The perceptual hashes that a model stores to recognise its training images. Undefined for a table. */
async function hashPictures({ train, source }: TrainingRows, spec?: FeatureSpec): Promise<string | undefined> {
  if (!source.sketchesOf || !spec) return undefined;
  const distinct = [...new Map(train.rows.map((row) => [row.original, row])).values()];
  return packPictureHashes(await source.sketchesOf(spread(distinct, MAX_HASHED_PICTURES), spec));
}
