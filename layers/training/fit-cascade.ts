import { sum } from '../collections.js';
import { labelsOf } from '../datasets/label-sets.js';
import { viewsOf } from '../features/views.js';
import type { Head } from '../learning/head.js';
import type { FeatureSpec, NetworkSpec } from '../networks/spec.js';
import type { TrainingRows } from './examples.js';
import type { FittedStage } from './fit-stage.js';
import { choosePassingOn, type PassingOn } from './pass-on.js';

/** What a cascade would give, by cross-validation on the training rows. */
export interface CascadeTrial extends Omit<PassingOn, 'heldOut' | 'answersFrom'> {
  readonly firstStage: readonly string[];
  /** Whether it saves work. */
  readonly helps: boolean;
  /** One image's time on one core: in the first stage, in the rest of the cascade, and in the plain model. */
  readonly seconds?: { readonly first: number; readonly second: number; readonly plain: number };
}

// Unfamiliar images are passed on too, so from this share next to nothing is saved.
const MAX_PASSED_ON = 0.8;

/** Puts a first stage before a model. The result is the plain model if that would save nothing. */
export function joinStages(
  { labels, train, source }: TrainingRows,
  first: FittedStage,
  last: FittedStage,
): { joined: FittedStage; trial?: CascadeTrial } {
  if (!first.heldOut || !last.heldOut) return { joined: last };
  const truth = train.rows
    .slice(0, last.heldOut.labels.length)
    .map((row) => labelsOf(row).map((label) => labels.indexOf(label)));
  const { heldOut, answersFrom, ...figures } = choosePassingOn(
    first.heldOut,
    last.heldOut,
    truth,
    last.model.head.thresholds,
  );
  const small = first.model.features as FeatureSpec;
  const plain = last.model.features as FeatureSpec;
  const large = plain.filter((network) => !small.includes(network));
  const times = [small, large, plain].map((spec) => (large.length > 0 ? source.secondsPerImage?.(spec) : undefined));
  const trial = {
    ...figures,
    firstStage: small.map(({ backbone }) => backbone),
    helps: large.length > 0 && figures.passedOn <= MAX_PASSED_ON,
    seconds: times.includes(undefined)
      ? undefined
      : { first: times[0] as number, second: times[1] as number, plain: times[2] as number },
  };
  if (!trial.helps) return { joined: last, trial };

  const features = [...small, ...large];
  const widthOf = (network: NetworkSpec): number => source.widthOf?.(viewsOf([network])[0][0]) as number;
  const { coefficients, intercepts } = first.model.head;
  const model = {
    ...last.model,
    features,
    head: spreadHead(last.model.head, plain, features, widthOf),
    cascade: { networks: small.length, head: { coefficients, intercepts }, answersFrom },
    // Every image has the first stage's features, and only some have the others.
    familiarity: first.model.familiarity,
  };
  return { joined: { ...last, model, heldOut }, trial };
}

/** A head that was fitted on the networks `from`, with zeros for the others of `to`. Both lists are in one order. */
function spreadHead(head: Head, from: FeatureSpec, to: FeatureSpec, widthOf: (network: NetworkSpec) => number): Head {
  const startIn = (spec: FeatureSpec, network: NetworkSpec): number =>
    sum(spec.slice(0, spec.indexOf(network)).map(widthOf));
  const coefficients = head.coefficients.map((row) => {
    const whole = new Float64Array(sum(to.map(widthOf)));
    for (const network of from) {
      const start = startIn(from, network);
      whole.set(row.subarray(start, start + widthOf(network)), startIn(to, network));
    }
    return whole;
  });
  return { ...head, coefficients };
}
