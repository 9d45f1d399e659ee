import { basename } from 'node:path';
import { parseRequest } from '../layers/contracts/requests.js';
import { type LoadedTraining, loadTraining } from '../layers/examples/load-examples.js';
import { openCache } from '../layers/features/open-cache.js';
import { openWeightStore } from '../layers/features/open-weight-store.js';
import { planAndFeaturize } from '../layers/local/plan-locally.js';
import { readPlan } from '../layers/run/plan-file.js';
import { findData, findModelSource } from '../layers/steps/plan.js';
import { openStore } from '../layers/storage/locations.js';
import { inScratch } from './measure.js';

/** Runs the steps of `train` up to the fit, with the usual cache, so that a simulation can fit many times. */
export function withLoadedTraining<T>(
  options: Readonly<Record<string, unknown>>,
  use: (loaded: LoadedTraining) => Promise<T>,
): Promise<T> {
  return inScratch(async (folder) => {
    const notify = (): void => {};
    const work = openStore(folder);
    const run = {
      id: basename(folder),
      work,
      out: work,
      cache: openCache({}),
      weightStore: openWeightStore({}, notify),
      notify,
    };
    const request = parseRequest('train', options);
    const source = await findModelSource(request, options, run);
    await planAndFeaturize(run, request, source, await findData(request, source));
    return use(await loadTraining(run, await readPlan(work)));
  });
}
