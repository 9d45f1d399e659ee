import { sum } from '../collections.js';
import { likelyRegParam } from '../learning/cross-validation.js';
import { foldsFor, validate } from '../learning/validation.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { NetworkScore } from '../reports/evaluation.js';
import { secondsPerImage } from '../run/run.js';
import { taskOf } from '../tasks/tasks.js';
import { type Candidate, DEFAULT_TOL } from './candidates.js';
import type { ModelSelection } from './model-selection.js';
import type { WeightedSpec } from './network-weights.js';
import { withTrainingSet } from './training-set.js';

const ROWS_TO_SCORE_BY = 1000;

/** Cross-validates each of a candidate's networks alone, including those that the model leaves out. */
export async function scoreNetworks(
  { plan, request, examples, split }: ModelSelection,
  candidate: Candidate,
  { spec: kept = [], weights }: WeightedSpec,
): Promise<NetworkScore[] | undefined> {
  const networks = candidate.spec as FeatureSpec;
  if (!weights || networks.length < 2 || split.train.ranges.length === 0) return undefined;
  const scores: NetworkScore[] = [];
  for (const network of networks) {
    const own = weights[kept.indexOf(network)];
    const alone = { spec: [network], weights: own && [own.map((share) => share / sum(own))] };
    const heldOut = await withTrainingSet(examples, split, alone, request, [], ({ folded }) =>
      validate(
        folded,
        { ...candidate, tol: DEFAULT_TOL, regParam: likelyRegParam(folded, 0) },
        { folds: foldsFor(folded, ROWS_TO_SCORE_BY) },
      ),
    );
    scores.push({
      backbone: network.backbone,
      accuracy: taskOf(examples).heldOutScore(heldOut, 'accuracy'),
      logLoss: taskOf(examples).heldOutScore(heldOut, 'logLoss'),
      secondsPerImage: secondsPerImage(plan, [network]),
      weight: sum(own ?? []),
    });
  }
  return scores;
}
