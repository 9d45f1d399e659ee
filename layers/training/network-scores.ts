import { sum } from '../collections.js';
import { likelyRegParam } from '../learning/cross-validation.js';
import { foldsFor, validate } from '../learning/validation.js';
import type { FeatureSpec } from '../networks/spec.js';
import { taskOf } from '../tasks/tasks.js';
import type { Candidate } from './candidates.js';
import type { TrainingRows } from './examples.js';
import { toleranceFor } from './fit-head.js';
import type { WeightedSpec } from './network-weights.js';
import type { TrainingRecipe } from './recipe.js';
import { withTrainingSet } from './training-set.js';

/** One of several joined networks, cross-validated alone on the training set. */
export interface NetworkScore {
  readonly backbone: string;
  readonly accuracy: number;
  readonly logLoss: number;
  /** The time of one forward pass on one core. */
  readonly secondsPerImage?: number;
  /** Its share of the features' variance in the model. 0 for a network that was left out. */
  readonly weight: number;
}

const ROWS_TO_SCORE_BY = 1000;

/** Cross-validates each of a candidate's networks alone, including those that the model leaves out. */
export async function scoreNetworks(
  recipe: TrainingRecipe,
  rows: TrainingRows,
  candidate: Candidate,
  { spec: kept = [], weights }: WeightedSpec,
): Promise<NetworkScore[] | undefined> {
  const networks = candidate.spec as FeatureSpec;
  if (!weights || networks.length < 2 || rows.train.ranges.length === 0) return undefined;
  const scores: NetworkScore[] = [];
  for (const network of networks) {
    const own = weights[kept.indexOf(network)];
    const alone = { spec: [network], weights: own && [own.map((share) => share / sum(own))] };
    const heldOut = await withTrainingSet(recipe, rows, alone, ({ folded }) =>
      validate(
        folded,
        { ...candidate, tol: toleranceFor(recipe, folded), regParam: likelyRegParam(folded, 0) },
        { folds: foldsFor(folded, ROWS_TO_SCORE_BY) },
      ),
    );
    scores.push({
      backbone: network.backbone,
      accuracy: taskOf(recipe).heldOutScore(heldOut, 'accuracy'),
      logLoss: taskOf(recipe).heldOutScore(heldOut, 'logLoss'),
      secondsPerImage: rows.source.secondsPerImage?.([network]),
      weight: sum(own ?? []),
    });
  }
  return scores;
}
