import { basename } from 'node:path';
import { StaleCacheError } from '../features/feature-cache.js';
import type { Plan, Run } from '../run/run.js';
import { findData, type ModelSource } from '../steps/plan.js';
import { openStore } from '../storage/locations.js';
import { withTemporaryFolder } from '../storage/temporary.js';
import { planAndFeaturize } from './plan-locally.js';

type Setting = Pick<Run, 'out' | 'cache' | 'weightStore' | 'notify' | 'signal'>;

const MAX_PLANS = 5;

/** Does on this machine what the state machine does on AWS. */
export async function runLocally(request: Plan['request'], setting: Setting, source: ModelSource): Promise<void> {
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

async function runSteps(run: Run, request: Plan['request'], source: ModelSource): Promise<void> {
  await planAndFeaturize(run, request, source, await findData(request, source));
  await (await import('../steps/fit-and-score.js')).fitAndScore(run);
  run.signal?.throwIfAborted();
  await (await import('../steps/report.js')).report(run);
}
