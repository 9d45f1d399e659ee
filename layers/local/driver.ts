import { basename } from 'node:path';
import type { Listener } from '../contracts/events.js';
import { StaleCacheError } from '../features/feature-cache.js';
import { discover } from '../planning/discover.js';
import type { Plan, Run } from '../run/run.js';
import { featurizePartition } from '../steps/featurize.js';
import { type ModelSource, modelSourceOf } from '../steps/plan.js';
import { openStore } from '../storage/locations.js';
import { withTemporaryFolder } from '../storage/temporary.js';
import { counted } from '../wording.js';
import { planLocally } from './plan-locally.js';

type Setting = Pick<Run, 'out' | 'cache' | 'weightStore' | 'notify' | 'signal'>;

const MAX_PLANS = 5;

/**
 * Does on this machine what the state machine does on AWS. `source` takes the place of the one that the request names.
 */
export async function runLocally(request: Plan['request'], setting: Setting, source?: ModelSource): Promise<void> {
  for (let plans = 1; ; plans++) {
    try {
      return await withTemporaryFolder('run', (folder) =>
        runSteps({ ...setting, id: basename(folder), work: openStore(folder), previews: new Map() }, request, source),
      );
    } catch (error) {
      if (!(error instanceof StaleCacheError) || plans === MAX_PLANS) throw error;
      setting.notify({ type: 'warning', message: 'Some cached features were damaged or removed. Making them again.' });
    }
  }
}

async function runSteps(run: Run, request: Plan['request'], given?: ModelSource): Promise<void> {
  const source = given ?? (await modelSourceOf(request, run.weightStore));
  const { partitions, outline } = await planLocally(run, request, source, await discover(request, source.model));
  const { cached, toFeaturize } = outline;
  if (cached > 0) run.notify({ type: 'note', message: `Features of ${counted(cached, 'image')} are in the cache.` });
  await featurizeAll(run, partitions, toFeaturize);
  await (await import('../steps/fit-and-score.js')).fitAndScore(run);
  run.signal?.throwIfAborted();
  await (await import('../steps/report.js')).report(run);
}

/** Runs the partitions in turn, with one bar of progress for them all. */
export async function featurizeAll(run: Run, partitions: readonly number[], total: number): Promise<void> {
  let done = 0;
  const notify: Listener = (event) =>
    run.notify(event.type === 'progress' && event.stage === 'Featurizing' ? { ...event, done: ++done, total } : event);
  for (const partition of partitions) await featurizePartition({ ...run, notify }, { partition });
}
