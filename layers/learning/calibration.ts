/**
 * Temperature scaling (Guo et al., 2017): dividing a head's margins by one number, so that its probabilities can be
 * believed.
 */

import type { HeldOut } from './held-out.js';

// The most that the margins are multiplied or divided by. A few dozen rows could ask for anything, and would be wrong.
const MAX_FACTOR = 2.5;
// A fit with label smoothing is under-confident by design, so its margins may be multiplied by more.
const MAX_FACTOR_WITH_SMOOTHING = 6;
const BISECTION_STEPS = 14;

/** The temperature at which the held-out rows' log loss is least. */
export function fitTemperature(heldOut: HeldOut): number {
  // The loss is convex in the factor on the margins, so its slope crosses zero once.
  const slopeAt = heldOut.loss.slopeInMarginFactor(heldOut.probabilities, heldOut);
  let low = 1 / MAX_FACTOR;
  let high = heldOut.smoothing ? MAX_FACTOR_WITH_SMOOTHING : MAX_FACTOR;
  for (let step = 0; step < BISECTION_STEPS; step++) {
    const middle = Math.sqrt(low * high);
    if (slopeAt(middle) > 0) high = middle;
    else low = middle;
  }
  return Number((1 / low).toPrecision(3));
}

/**
 * The held-out predictions at their best temperature. Those that have a temperature already are returned as they are.
 */
export function calibrated(heldOut: HeldOut): HeldOut {
  if (heldOut.temperature !== undefined) return heldOut;
  const temperature = fitTemperature(heldOut);
  return { ...heldOut, probabilities: heldOut.loss.atTemperature(heldOut.probabilities, temperature), temperature };
}
