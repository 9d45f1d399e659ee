import { checkDrift, type DriftCheck, FALSE_ALARM_RATE } from './check.js';
import type { Observation } from './observation.js';
import type { Reference } from './reference.js';

/** How many images of a stream are checked at a time. */
export const WINDOW = 200;

/** The risk of a stream's nth check, from 1. However many there are, these add up to `FALSE_ALARM_RATE`. */
export function riskOfCheck(nth: number): number {
  return FALSE_ALARM_RATE / (nth * (nth + 1));
}

/** Checks the images that one version of a model labels, a window at a time. */
export class DriftStream {
  private window: Observation[] = [];
  private checks: number = 0;

  constructor(
    private readonly reference: Reference,
    private readonly classes: number,
  ) {}

  /** Gives a result when this image fills a window, unless the window is nearly all near-copies. */
  async add(observation: Observation): Promise<DriftCheck | undefined> {
    if (this.window.push(observation) < WINDOW) return undefined;
    const full = this.window;
    this.window = [];
    return checkDrift(this.reference, full, { classes: this.classes, risk: riskOfCheck(++this.checks) });
  }
}
