import type { CascadeTrial } from '../training/fit-cascade.js';
import { percent } from '../wording.js';

export interface CascadeOutcome extends CascadeTrial {
  /** Whether `--cascade` was given. The model is a cascade if it was, and that `helps`. */
  readonly asked: boolean;
  /** How many times as fast the networks are expected to be. Decoding takes the same time. */
  readonly speedup?: number;
}

// A smaller gain is not worth a mention to someone who did not ask.
const LEAST_SPEEDUP_TO_SUGGEST = 1.5;

/** `passedOn` is the share of the test set, which replaces that of the folds if it is known. */
export function measureCascade(trial: CascadeTrial, asked: boolean, passedOn: number = trial.passedOn): CascadeOutcome {
  const { seconds } = trial;
  const speedup = seconds && Number((seconds.plain / (seconds.first + passedOn * seconds.second)).toFixed(1));
  return { ...trial, passedOn, asked, speedup };
}

/** Undefined where there is nothing worth saying. */
export function describeCascade({ asked, helps, firstStage, passedOn, speedup }: CascadeOutcome): string | undefined {
  const small = firstStage.join('+');
  if (!asked)
    return helps && (speedup ?? 0) >= LEAST_SPEEDUP_TO_SUGGEST
      ? `With --cascade, ${small} would answer ${percent(1 - passedOn)} of the images, and predicting would be up to ${speedup} times as fast, for about half a point of accuracy.`
      : undefined;
  if (!helps) return `A cascade after ${small} would save nothing on these images, so this is a plain model.`;
  const speed = speedup === undefined ? '' : ` Expect it to be up to ${speedup} times as fast as the plain model.`;
  return `This model is a cascade: ${small} answers first, and passes ${percent(passedOn)} of the images on.${speed} The scores are the cascade's.`;
}
