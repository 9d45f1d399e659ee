/** Chooses when a cascade's first stage answers, from both stages' out-of-fold predictions. */

import { mean } from '../collections.js';
import type { HeldOut } from '../learning/held-out.js';
import { rowOf } from '../learning/matrix.js';
import { measureCertainty } from '../models/cascade.js';
import { computeChanceRight, putForward } from '../networks/classifiers/rule.js';

/** A threshold's share of the training images passed on, and its accuracy on them. */
export interface CascadePoint {
  readonly passedOn: number;
  readonly accuracy: number;
}

export interface PassingOn extends CascadePoint {
  readonly answersFrom: number;
  /** From the first stage alone to the second alone. */
  readonly curve: readonly CascadePoint[];
  /** The predictions of the cascade as it will run. */
  readonly heldOut: HeldOut;
}

const MAX_ACCURACY_LOSS = 0.005;
const CURVE_STEPS = 20;

/** `truth` has each row's classes. `thresholds` are those of a model that gives an image several labels. */
export function choosePassingOn(
  first: HeldOut,
  last: HeldOut,
  truth: readonly (readonly number[])[],
  thresholds?: readonly number[],
): PassingOn {
  const isMultiLabel = thresholds !== undefined;
  const rows = truth.map((classes, row) => {
    const own = rowOf(first.probabilities, row);
    const best = rowOf(last.probabilities, row);
    const judge = (probability: Float32Array): { isRight: number; chance: number } => {
      const given = putForward({ thresholds }, probability);
      const isRight = given.length === classes.length && given.every((at) => classes.includes(at));
      return { isRight: Number(isRight), chance: computeChanceRight({ thresholds }, best, given) };
    };
    return { row, certainty: measureCertainty(own, isMultiLabel), first: judge(own), last: judge(best) };
  });
  rows.sort((a, b) => b.certainty - a.certainty);

  // Half a point is only a few errors, so the count of them is averaged with what the second stage expects it to be.
  let loss = 0;
  let answered = 0;
  for (const [place, { first, last, certainty }] of rows.entries()) {
    loss += (last.isRight - first.isRight + last.chance - first.chance) / 2;
    const canEndHere = rows[place + 1]?.certainty !== certainty;
    if (canEndHere && loss <= MAX_ACCURACY_LOSS * rows.length) answered = place + 1;
  }

  const measure = (count: number): CascadePoint => ({
    passedOn: 1 - count / rows.length,
    accuracy: mean(rows.map((row, place) => (place < count ? row.first : row.last).isRight)),
  });
  const probabilities = { ...last.probabilities, values: last.probabilities.values.slice() };
  for (const { row } of rows.slice(0, answered)) rowOf(probabilities, row).set(rowOf(first.probabilities, row));
  return {
    ...measure(answered),
    answersFrom: rows[answered - 1]?.certainty ?? 1,
    curve: Array.from({ length: CURVE_STEPS + 1 }, (_, step) =>
      measure(Math.round(rows.length * (1 - step / CURVE_STEPS))),
    ),
    heldOut: { ...last, probabilities },
  };
}
