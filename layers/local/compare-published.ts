import type { Comparison } from '../comparison/compare.js';
import { parseRequest } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { classNamesOf, specOf } from '../models/predictor.js';
import { isAtHand } from '../networks/locate-weights.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { Evaluation } from '../reports/evaluation.js';
import { RESULTS, type Run } from '../run/run.js';
import { isS3, openStore } from '../storage/locations.js';
import { readJson, type Store } from '../storage/store.js';
import { withTemporaryFolder } from '../storage/temporary.js';
import { findOwnComparison } from '../versions/publishing.js';
import { type Candidate, type Publication, parseCandidate, type Registry } from '../versions/registry.js';
import { describeVersion } from '../versions/version.js';
import type { WeightStore } from '../weights/weight-store.js';
import { runLocally } from './driver.js';

/** A candidate, and where its files are. */
export interface LocatedCandidate extends Candidate {
  /** The folder of its run, if it was given as one. */
  readonly run?: Store;
  /** Has its networks. */
  readonly weightStore: WeightStore;
}

/** A name's live version, and the environment that has it. */
export interface LiveVersion {
  readonly publication: Publication;
  readonly registry: Registry;
  readonly weightStore: WeightStore;
}

export type LocalSetting = Pick<Run, 'cache' | 'weightStore' | 'notify' | 'signal'>;

/** Copies to this machine the networks that it lacks, as far as an environment has them. */
export async function fetchNetworks(spec: FeatureSpec, from: WeightStore, to: WeightStore): Promise<void> {
  for (const network of spec) if (!(await isAtHand(network, to))) await from.copyTo(to, network.digest);
}

/** Compares a candidate with the live version, on the test images of its run. If it cannot, `caveat` says why. */
export async function compareWithLive(
  candidate: LocatedCandidate,
  live: LiveVersion,
  setting: LocalSetting,
): Promise<Comparison> {
  const own = findOwnComparison(candidate.files, live.publication.version);
  if (own?.verdict) return own;
  const scored = await scoreBoth(candidate, live, setting).catch((error: unknown) =>
    error instanceof InputError ? describeFailure(error) : Promise.reject(error),
  );
  if (typeof scored !== 'string') return scored;
  const before = classNamesOf(await live.registry.load(live.publication)) ?? [];
  const after = classNamesOf(parseCandidate(candidate)) ?? [];
  return {
    version: live.publication.version,
    lostClasses: before.filter((label) => !after.includes(label)),
    addedClasses: after.filter((label) => !before.includes(label)),
    ...{ worseClasses: [], fixed: 0, broken: 0, leftOut: [] },
    caveat: scored,
  };
}

function describeFailure({ message }: InputError): string {
  return `its run's test images could not be scored. ${message.split('\n')[0].replace(/[.:]$/, '')}`;
}

/** The comparison, or why there can be none. */
async function scoreBoth(
  candidate: LocatedCandidate,
  { publication, registry, weightStore }: LiveVersion,
  setting: LocalSetting,
): Promise<Comparison | string> {
  const { files, run } = candidate;
  const { model } = parseCandidate(candidate);
  if (!model) return 'a plain network has no test images';
  if (!files[RESULTS.examples]) return 'the model came with no run that lists its test images';
  if (describeVersion(files).images?.test === 0) return 'its run has no test set';
  const livePredictor = await registry.load(publication);
  if (!livePredictor.model) return 'the live version is a plain network';

  await fetchNetworks(specOf({ model }), candidate.weightStore, setting.weightStore);
  await fetchNetworks(specOf(livePredictor), weightStore, setting.weightStore);
  const baseline = await registry.openBaseline(publication, setting.weightStore);
  return withTemporaryFolder('comparison', async (path) => {
    const folder = openStore(path);
    await folder.write(RESULTS.examples, files[RESULTS.examples]);
    // The list is read in its own folder if that is on this machine, so that images that have moved with it are found.
    const data = (run && !isS3(run.location) ? run : folder).locate(RESULTS.examples);
    const request = parseRequest('evaluate', { model: candidate.source, data, allowUnreadable: true });
    const out = folder.child('results');
    await runLocally(request, { ...setting, out }, { model, baseline });
    return (await readJson<Evaluation>(out, RESULTS.evaluation)).baseline as Comparison;
  });
}
