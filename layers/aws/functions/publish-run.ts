/** The steps of a training run that names a published model. */

import type { Baseline } from '../../comparison/baseline.js';
import type { Request } from '../../contracts/requests.js';
import type { GateOutput, PublishInput, RunOutput } from '../../contracts/workflow.js';
import { specOf } from '../../models/predictor.js';
import { type Run, WORK } from '../../run/run.js';
import { readJson, writeJson } from '../../storage/store.js';
import { type GateOptions, makeGate } from '../../versions/gate.js';
import { findOwnComparison, prepareForServing } from '../../versions/publishing.js';
import { parseCandidate, Registry } from '../../versions/registry.js';
import { describeVersion, readVersionFiles } from '../../versions/version.js';
import { ownBucket } from './step-handler.js';

/** The content of `WORK.publishing`. */
interface PublishPlan extends Omit<GateOptions, 'comparison'> {
  readonly name: string;
}

/** Notes which version is live as the run begins, and opens it as the baseline. */
export async function planPublishing(
  { work, weightStore }: Run,
  { publish: name, force, ifBetter }: Request<'train'>,
): Promise<Baseline | undefined> {
  if (name === undefined) return undefined;
  const registry = new Registry(ownBucket());
  const live = await registry.find(name);
  await writeJson(work, WORK.publishing, { name, liveAtStart: live?.version, force, ifBetter } satisfies PublishPlan);
  return live && registry.openBaseline(live, weightStore);
}

/** Says whether the run's model passes the gate or, once the state machine has chosen, stores it under the name. */
export async function publishRun(run: Run, input: PublishInput): Promise<GateOutput | RunOutput> {
  const { name, ...options } = await readJson<PublishPlan>(run.work, WORK.publishing);
  const registry = new Registry(ownBucket());
  const candidate = { files: await readVersionFiles(run.out), source: run.id };
  const comparison = findOwnComparison(candidate.files, options.liveAtStart);
  const gate = makeGate({ ...options, comparison });
  if (input.stage === 'judge') {
    const version = describeVersion(candidate.files);
    const live = (await registry.openVersions(name).list()).find((each) => each.live);
    const reason = live && live.id !== version.id ? gate(live, version) : undefined;
    return { runId: run.id, verdict: comparison?.verdict, passes: reason === undefined, reason };
  }
  await prepareForServing(specOf(parseCandidate(candidate)), run.weightStore);
  // A version that passed meets the gate again, because another may have gone live since.
  const finalGate = input.stage === 'hold' ? (): string => input.reason : gate;
  const { id, live, heldBack } = await registry.publish(name, candidate, finalGate, comparison);
  return { runId: run.id, out: run.out.location, published: { name, version: id, live, heldBack } };
}
