/** The options that have no effect on a run, for reasons other than how its data are read. */

import type { Rival } from '../comparison/against-baseline.js';
import type { Listener } from '../contracts/events.js';
import { warnOf } from '../contracts/events.js';
import { DEFAULT_SEED } from '../contracts/fields.js';
import type { CloudRequest, Request } from '../contracts/requests.js';
import type { Finding } from '../datasets/dataset.js';
import { ignoredOptions } from '../datasets/ignored-options.js';
import type { Model } from '../models/model.js';
import type { Plan } from '../run/run.js';
import type { DataSplit } from '../tasks/task.js';
import { taskOf } from '../tasks/tasks.js';
import { comparesCandidates, listCandidates } from '../training/candidates.js';
import type { PlannedRecipe } from '../training/recipe.js';
import { NETWORK_OPTIONS } from './recipes.js';

/** A run has a `split` when it trains, and a `model` when it scores a saved one. */
export function ignoredByRun(
  { request, images, recipe }: Plan,
  { split, model, rival }: { readonly split?: DataSplit; readonly model?: Model; readonly rival?: Rival },
): Finding[] {
  const options: Partial<Record<string, unknown>> = request;
  const when = (holds: boolean | undefined, names: readonly string[], reason: string): Finding[] =>
    holds ? ignoredOptions(options, names, reason) : [];
  const hasOneCandidate = recipe !== undefined && !comparesCandidates(recipe);
  return [
    ...when(
      !images,
      [...NETWORK_OPTIONS, 'weights', 'partitionSize', 'device'],
      'the data are a table of features, so no network is run',
    ),
    ...when(model && !taskOf(model).isMultiLabel, ['multiLabel'], 'the model gives each image one label'),
    ...when(split?.given, ['testFraction'], 'the data have their own split'),
    ...when(split?.train.ranges.length === 0, ['folds'], 'the training set is too small to cross-validate'),
    ...(split && !split.given && recipe && rival ? describePinning(recipe, rival) : []),
    ...when(
      recipe && listCandidates(recipe).every(({ firstStage }) => !firstStage),
      ['cascade'],
      'there is no costly network to save',
    ),
    ...when(split?.train.ranges.length === 0, ['cascade'], 'the training set is too small to cross-validate'),
    ...when(hasOneCandidate, ['metric'], 'there is only one candidate, and nothing to rank'),
    ...when(hasOneCandidate && images !== undefined, ['tune'], 'the other options leave nothing to try'),
  ];
}

/** Says so if the user asked for another split than the baseline's, which is kept. */
function describePinning({ seed, testFraction }: PlannedRecipe, { baseline, met }: Rival): Finding[] {
  const earlier = baseline.model.training;
  const flags = [
    ...(seed === earlier.seed ? [] : ['--seed']),
    ...(testFraction === undefined || testFraction === earlier.testFraction ? [] : ['--test-fraction']),
  ];
  if (flags.length === 0 || testFraction === 0 || !met.some(({ wasTrained }) => wasTrained)) return [];
  const message = `${flags.join(' and ')} can split only what is new, because the rest stays where the baseline had it. For a fresh split, train into a new --out, with no --baseline.`;
  return [{ kind: 'ignored-option', message, origins: [] }];
}

/** Warns of the options that have no effect whatever the data are. `env` is absent on this machine. */
export function warnOfIgnoredOptions(
  request: CloudRequest | Request<'explain' | 'images' | 'monitor'>,
  env: string | undefined,
  notify: Listener,
): void {
  const { command, seed, sample } = request;
  const { compute, partitionSize } = 'compute' in request ? request : { compute: 'auto', partitionSize: undefined };
  // An option that has its default value may not have been given.
  const options = {
    seed: seed !== DEFAULT_SEED && sample === undefined && command !== 'train',
    compute: compute !== 'auto',
    partitionSize: partitionSize !== undefined && command !== 'train' && command !== 'evaluate',
  };
  const findings = [
    ...ignoredOptions(options, ['seed'], 'nothing is random without --sample'),
    ...(env ? [] : ignoredOptions(options, ['compute', 'partitionSize'], 'the run is on this machine, with no --env')),
  ];
  warnOf(findings, notify);
}
