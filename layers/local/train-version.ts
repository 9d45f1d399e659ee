import type { Baseline } from '../comparison/baseline.js';
import { InputError } from '../errors.js';
import type { Evaluation } from '../reports/evaluation.js';
import { openBaseline } from '../run/baselines.js';
import { RESULTS } from '../run/run.js';
import { openStore } from '../storage/locations.js';
import { readJson, type Store } from '../storage/store.js';
import { withTemporaryFolder } from '../storage/temporary.js';
import { makeGate } from '../versions/gate.js';
import { openRunVersions } from '../versions/run-folder.js';
import { readVersionFiles } from '../versions/version.js';
import type { ListedVersion } from '../versions/versions.js';
import type { WeightStore } from '../weights/weight-store.js';

export interface TrainedVersion {
  readonly version: ListedVersion;
  readonly evaluation: Evaluation;
  /** The run's folder if the version is live, and otherwise the version's own. */
  readonly folder: Store;
}

export interface VersionOptions {
  readonly weightStore: WeightStore;
  /** The model to compare with. @default the live version */
  readonly baseline?: Baseline;
  readonly force?: boolean;
}

/** Lets `train` write a run's files, here or from AWS, and adds them to the run folder `out` as a version. */
export async function trainVersion(
  out: Store,
  { weightStore, baseline: named, force }: VersionOptions,
  train: (results: Store, baseline?: Baseline) => Promise<void>,
): Promise<TrainedVersion> {
  const versions = openRunVersions(out);
  const liveAtStart = await versions.liveId();
  const baseline = named ?? (liveAtStart === undefined ? undefined : await openLive(out, weightStore));
  return withTemporaryFolder('results', async (folder) => {
    const results = openStore(folder);
    await train(results, baseline);
    const evaluation = await readJson<Evaluation>(results, RESULTS.evaluation);
    const gate = makeGate({ liveAtStart, comparison: evaluation.baseline, force });
    const version = await versions.add(await readVersionFiles(results), gate);
    return { version, evaluation, folder: version.live ? out : versions.folderOf(version.id) };
  });
}

/** A damaged model is no baseline, since training again is how the user replaces it. */
function openLive(run: Store, weightStore: WeightStore): Promise<Baseline | undefined> {
  return openBaseline(run.location, weightStore).catch((error: unknown) =>
    error instanceof InputError ? undefined : Promise.reject(error),
  );
}
