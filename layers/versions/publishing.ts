/** What publishing from a laptop and publishing by the workflow share. */

import type { Comparison } from '../comparison/compare.js';
import type { PublishOutcome } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { prepareNetworks } from '../networks/prepare.js';
import type { FeatureSpec } from '../networks/spec.js';
import type { Evaluation } from '../reports/evaluation.js';
import { RESULTS } from '../run/run.js';
import type { WeightStore } from '../weights/weight-store.js';
import { commandLine } from '../wording.js';
import type { VersionFiles } from './version.js';

/** Puts in a weight store the conversions that the serving functions need, since they cannot write there themselves. */
export async function prepareForServing(spec: FeatureSpec, weightStore: WeightStore, weights?: string): Promise<void> {
  const prepared = await prepareNetworks(spec, weightStore, weights);
  const tensorflow = prepared.find(({ engine }) => engine === 'tensorflow');
  if (tensorflow)
    throw new InputError(
      `${tensorflow.name} needs TensorFlow, which does not fit in a function. Use it in batches with --env, or convert it to ONNX.`,
    );
}

/** The comparison that a version's own run made, if that was with the version `liveId`. */
export function findOwnComparison(files: VersionFiles, liveId?: string): Comparison | undefined {
  const evaluation = parseJson(new TextDecoder().decode(files[RESULTS.evaluation])) as Evaluation | undefined;
  return evaluation?.baseline?.version === liveId ? evaluation?.baseline : undefined;
}

/** Says that a version is live under a name, or why it is not and what to do. */
export function describeOutcome({ name, version, live, heldBack }: PublishOutcome, env: string): string {
  if (live) return `Version ${version} is live as "${name}" in ${env}.`;
  const command = commandLine(['graft', 'rollback', name, version, '--env', env]);
  return `Version ${version} is stored, but "${name}" in ${env} keeps its live version. ${heldBack} To use the new one anyway, publish it with --force, or run: ${command}`;
}
