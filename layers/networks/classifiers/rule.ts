/** How a model's rule for precision or recall turns probabilities into labels. Browsers run this too. */

import { percent } from '../../wording.js';

/** What was asked of one class, and the thresholds that were chosen for it. */
export interface ClassRule {
  readonly precision?: Promised;
  readonly recall?: Promised;
  /** From this probability the class is put forward, even if another is likelier. */
  readonly giveFrom?: number;
  /** Under this probability the class is withheld. Above 1 for a class that is never given. */
  readonly withholdUnder?: number;
}

export interface Promised {
  readonly target: number;
  /** Why it cannot be promised, if it cannot. */
  readonly shortfall?: string;
}

/** What decides the labels, apart from the probabilities. */
export interface Decider {
  /** Only with several labels for an image: the probability from which each is put forward. */
  readonly thresholds?: readonly number[];
  /** An entry for each class, which is null if the rule says nothing of it. */
  readonly rule?: readonly (ClassRule | null)[];
}

export interface Decided {
  /** The indices of the classes that the image gets, and of those that the rule withholds. */
  readonly given: readonly number[];
  readonly withheld: readonly number[];
}

/**
 * The classes that an image would get if none were withheld. With one label for each image, that is the class that
 * passes its `giveFrom` by the largest factor or, if none does, the likeliest.
 */
export function putForward({ thresholds, rule }: Decider, probability: ArrayLike<number>): number[] {
  const classes = Array.from(probability, (_, at) => at);
  if (thresholds) return classes.filter((at) => probability[at] >= Math.min(thresholds[at], rule?.[at]?.giveFrom ?? 1));
  const factors = classes.map((at) => probability[at] / (rule?.[at]?.giveFrom ?? Number.POSITIVE_INFINITY));
  const scores = factors.some((factor) => factor >= 1) ? factors : probability;
  return [classes.reduce((best, at) => (scores[at] > scores[best] ? at : best))];
}

/** The probability that an image has exactly these classes. */
export function computeChanceRight(
  { thresholds }: Decider,
  probability: ArrayLike<number>,
  classes: readonly number[],
): number {
  const chances = Array.from(probability, (share, at) => (classes.includes(at) ? share : thresholds ? 1 - share : 1));
  return chances.reduce((product, chance) => product * chance);
}

export function decide(decider: Decider, probability: ArrayLike<number>): Decided {
  const isWithheld = (at: number): boolean => probability[at] < (decider.rule?.[at]?.withholdUnder ?? 0);
  const classes = putForward(decider, probability);
  return { given: classes.filter((at) => !isWithheld(at)), withheld: classes.filter(isWithheld) };
}

/** The user's own limits on what is labelled, beside the model's rule. */
export interface Limits {
  readonly minConfidence?: number;
  /** Whether the image is unfamiliar, and such images are to be left unlabelled. */
  readonly isRejected?: boolean;
}

export interface GivenLabels {
  readonly given: string[];
  /** Why a label was withheld, if any was. */
  readonly reason?: string;
}

/** The labels that an image gets. Every way of running a model decides here, but for the graph in `rule-graph.ts`. */
export function giveLabels(
  labels: readonly string[],
  decider: Decider,
  probability: ArrayLike<number>,
  { minConfidence = 0, isRejected }: Limits = {},
): GivenLabels {
  if (isRejected) return { given: [], reason: 'the image is unlike the training images' };
  const { given, withheld } = decide(decider, probability);
  const isSure = (at: number): boolean => probability[at] >= minConfidence;
  const describe = (at: number): string => `"${labels[at]}" has a probability of ${percent(probability[at])}`;
  const explainRule = (at: number): string => {
    const { withholdUnder = 0, precision } = decider.rule?.[at] ?? {};
    const aim = `a precision of ${percent(precision?.target ?? 0)}`;
    return withholdUnder > 1
      ? `"${labels[at]}" is never given, since ${aim} could not be promised`
      : `${describe(at)}, and ${aim} needs ${percent(withholdUnder)}`;
  };
  const reasons = [
    ...withheld.map(explainRule),
    ...given
      .filter((at) => !isSure(at))
      .map((at) => `${describe(at)}, and the minimum confidence is ${percent(minConfidence)}`),
  ];
  return {
    given: given.filter(isSure).map((at) => labels[at]),
    ...(reasons.length > 0 && { reason: reasons.join('; ') }),
  };
}
