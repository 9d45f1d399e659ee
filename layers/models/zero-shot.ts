import type { Listener } from '../contracts/events.js';
import { reportingProgress } from '../contracts/events.js';
import { InputError } from '../errors.js';
import type { Head } from '../learning/head.js';
import { withRoundedCoefficients } from '../learning/head.js';
import { addScaled, scale } from '../learning/matrix.js';
import type { TextTower } from '../networks/family.js';
import { weightsOf } from '../networks/locate-weights.js';
import { TEXT_BACKBONE } from '../networks/presets.js';
import { familyOf } from '../networks/registry.js';
import { backboneNameOf, type FeatureSpec, type NetworkSpec } from '../networks/spec.js';
import { taskNameOf, taskOf } from '../tasks/tasks.js';
import type { WeightStore } from '../weights/weight-store.js';
import type { ClassTexts } from './class-texts.js';
import type { Model } from './model.js';

// The threshold of a multi-label model. SigLIP gives the probability that a text is an image's exact caption, which is
// low even for a true label.
const LABEL_THRESHOLD = 1e-3;
const NOT_FITTED = {
  objective: 0,
  objectiveHistory: [],
  converged: true,
  regParam: 0,
  elasticNetParam: 0,
  maxIter: 0,
  tol: 0,
  seed: 0,
};

export function readsTexts(network: NetworkSpec): boolean {
  return familyOf(network).openTextTower !== undefined;
}

export function openTextTower(network: NetworkSpec, weightStore: WeightStore, weights?: string): Promise<TextTower> {
  return familyOf(network).openTextTower?.(network, weightsOf(network, weightStore, weights)) as Promise<TextTower>;
}

/** The mean of the texts' normalised embeddings, itself normalised to a length of 1. */
export async function directionOf(texts: readonly string[], tower: TextTower): Promise<Float64Array> {
  const unit = (vector: Float64Array): Float64Array => scale(vector, 1 / Math.hypot(...vector));
  const directions: Float64Array[] = [];
  for (const text of texts) directions.push(unit(new Float64Array(await tower.embed(text))));
  return unit(directions.reduce((total, each) => addScaled(total, 1, each)));
}

export function requireTextNetwork(spec: FeatureSpec): NetworkSpec {
  if (spec.length === 1 && readsTexts(spec[0])) return spec[0];
  throw new InputError(
    `${backboneNameOf(spec)} is not one network that reads texts. Name one like ${TEXT_BACKBONE}, or leave --backbone out.`,
  );
}

/** The text embeddings of some classes, with the scale and bias that turn a cosine into a logit. */
export interface DescribedClasses extends Pick<TextTower, 'scale' | 'bias'> {
  readonly network: NetworkSpec;
  readonly classes: ClassTexts;
  /** Each class's text embedding, with a length of 1. */
  readonly directions: readonly Float64Array[];
}

export async function describeClasses(
  network: NetworkSpec,
  classes: ClassTexts,
  { weightStore, weights, notify }: { weightStore: WeightStore; weights?: string; notify: Listener },
): Promise<DescribedClasses> {
  const tower = await openTextTower(network, weightStore, weights);
  const directions: Float64Array[] = [];
  await reportingProgress('Describing', classes.size, notify, async (step) => {
    for (const texts of classes.values()) directions.push(await directionOf(texts, tower).finally(step));
  }).finally(tower.close);
  return { network, classes, directions, scale: tower.scale, bias: tower.bias };
}

/** A model whose logit for a class is the network's own logit for that class's texts. */
export function zeroShotModel(described: DescribedClasses, isMultiLabel: boolean): Model {
  const { network, classes, directions, bias } = described;
  const rows = directions.map((direction) => scale(direction.slice(), described.scale));
  const task = taskNameOf(isMultiLabel);
  const exact = taskOf({ task }).headFromLogits(rows, { bias, threshold: LABEL_THRESHOLD });
  const head: Head = { ...withRoundedCoefficients(exact), thresholds: exact.thresholds, normalizes: true };
  return {
    task,
    labels: [...classes.keys()],
    features: [network],
    training: { ...NOT_FITTED, descriptions: Object.fromEntries(classes) },
    head,
  };
}
