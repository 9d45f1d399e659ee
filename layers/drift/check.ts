import { mean, spread, sum } from '../collections.js';
import type { Interval } from '../learning/scores.js';
import { findBursts, partStrangeBursts } from './bursts.js';
import { type Observation, unpackObservations } from './observation.js';
import { findOddGroups } from './odd-groups.js';
import { computePValue, poolImages } from './permutation-test.js';
import { MIN_IMAGES, type Reference } from './reference.js';

export interface DriftCheck {
  readonly found: boolean;
  readonly pValue: number;
  /** How many images were compared, with each set of near-copies counted once. */
  readonly distinct: number;
  /** The groups of images that are least like the reference, the oddest first, as indices into the batch. */
  readonly groups: readonly (readonly number[])[];
  readonly mix: Mix;
  /** With a 90% interval. Absent when the batch may have drifted, since the model's confidence then says little. */
  readonly accuracy?: { readonly estimate: number; readonly interval: Interval };
}

export interface Mix {
  /** Whether some class's share has changed by more than chance explains. */
  readonly changed: boolean;
  /** For each class, the share of the images that the model gives it. */
  readonly before: readonly number[];
  readonly now: readonly number[];
}

/** The rate of false alarms that Graft states, for one batch and for a whole stream. */
export const FALSE_ALARM_RATE = 0.05;
// Lower, since a new mix of classes and missed near-copies add some.
const USUAL_RISK = 0.025;
// More would add little, since the reference has no more.
export const MAX_COMPARED = 500;
// Under this p-value, a new class that just escaped notice would too often spoil an estimate of accuracy.
const LEAST_TO_ESTIMATE = 0.1;
// More than a 90% interval needs in theory, since a model is calibrated better for some classes than for others.
const MARGIN_IN_DEVIATIONS = 2.4;
const MIX_RISK = 0.01;

/**
 * Compares a batch, or an even sample of a large one, with a model's reference. Undefined if it has under `MIN_IMAGES`
 * distinct images. Drift is found at a p-value of `risk` or less.
 */
export async function checkDrift(
  reference: Reference,
  batch: readonly Observation[],
  { classes, risk = USUAL_RISK }: { readonly classes: number; readonly risk?: number },
): Promise<DriftCheck | undefined> {
  if (batch.length < MIN_IMAGES) return undefined;
  const places = spread([...batch.keys()], MAX_COMPARED);
  const sample = places.map((place) => batch[place]);
  const known = unpackObservations(reference);
  const alike = await findBursts(sample, reference.twins);
  const bursts = alike.length < MIN_IMAGES ? await partStrangeBursts(alike, sample, known) : alike;
  if (bursts.length < MIN_IMAGES) return undefined;
  // A burst is judged by its clearest frame, since the others' blur or framing is no sign of drift.
  for (const members of bursts) members.sort((a, b) => sample[b].confidence - sample[a].confidence);
  const distinct = bursts.map(([clearest]) => sample[clearest]);
  const pool = await poolImages(known, distinct);
  const pValue = computePValue(pool);
  const mayEstimate = pValue >= LEAST_TO_ESTIMATE;
  return {
    found: pValue <= risk,
    pValue,
    distinct: distinct.length,
    groups: findOddGroups(pool).map((members) => members.map((member) => places[bursts[member][0]])),
    mix: {
      changed: hasMixChanged(known, distinct, classes),
      before: listShares(known, classes),
      now: listShares(batch, classes),
    },
    accuracy: mayEstimate ? estimateAccuracy(reference, sample, bursts) : undefined,
  };
}

function listShares(observations: readonly Observation[], count: number): number[] {
  const counts = Array<number>(count).fill(0);
  for (const { classes } of observations) for (const at of classes) counts[at]++;
  return counts.map((each) => each / observations.length);
}

function hasMixChanged(known: readonly Observation[], batch: readonly Observation[], classes: number): boolean {
  const now = listShares(batch, classes);
  // The arcsine gives every share the same variance, and a normal deviate exceeds z with a chance under exp(-z² / 2).
  const angle = (share: number): number => 2 * Math.asin(Math.sqrt(share));
  const limit = Math.sqrt(2 * Math.log(classes / MIX_RISK) * (1 / known.length + 1 / batch.length));
  return listShares(known, classes).some((before, at) => Math.abs(angle(before) - angle(now[at])) > limit);
}

/** The mean confidence, corrected as the reference showed. The images of a burst are right or wrong together. */
function estimateAccuracy(
  { calibration }: Reference,
  sample: readonly Observation[],
  bursts: readonly (readonly number[])[],
): DriftCheck['accuracy'] {
  const deviations = sample.map(({ confidence }) => Math.sqrt(confidence * (1 - confidence)));
  const variance = sum(bursts.map((members) => sum(members.map((at) => deviations[at])) ** 2)) / sample.length ** 2;
  const margin = MARGIN_IN_DEVIATIONS * Math.sqrt(variance + calibration.error ** 2);
  const estimate = mean(sample.map(({ confidence }) => confidence)) + calibration.gap;
  const clamp = (share: number): number => Math.min(Math.max(share, 0), 1);
  return { estimate: clamp(estimate), interval: [clamp(estimate - margin), clamp(estimate + margin)] };
}
