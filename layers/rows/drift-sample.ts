import { checkDrift, MAX_COMPARED } from '../drift/check.js';
import type { Observation } from '../drift/observation.js';
import type { Classification } from '../models/classification.js';
import type { Predictor } from '../models/predictor.js';

// Its multiples spread evenly from 0 to 1. Taking every nth image could miss one of two cameras that take turns.
const GOLDEN_RATIO: number = (Math.sqrt(5) - 1) / 2;

/** An even sample of any number of images. Only those that join it are observed. */
export class DriftSample {
  private kept: { readonly ticket: number; readonly observation: Observation }[] = [];

  /** An image joins if its ticket is under `share`, which is halved whenever the sample has grown too large. */
  constructor(
    private share: number = 1,
    private ticket: number = 0,
  ) {}

  /** One partition's part of a sample of `total` images. */
  static forPartition(partition: number, total: number): DriftSample {
    return new DriftSample(MAX_COMPARED / total, (partition * Math.SQRT2) % 1);
  }

  add(result: Classification): void {
    if (result.error !== undefined) return;
    this.ticket = (this.ticket + GOLDEN_RATIO) % 1;
    const observation = this.ticket < this.share ? result.observe() : undefined;
    if (!observation) return;
    if (this.kept.push({ ticket: this.ticket, observation }) < 2 * MAX_COMPARED) return;
    this.share /= 2;
    this.kept = this.kept.filter(({ ticket }) => ticket < this.share);
  }

  /** Gives the sample so far, and forgets it. */
  take(): Observation[] {
    return this.kept.splice(0).map(({ observation }) => observation);
  }
}

/** Undefined if the model has no reference, or the images are too few to tell. */
export async function hasDrifted({ model }: Predictor, sample: readonly Observation[]): Promise<boolean | undefined> {
  return model?.reference && (await checkDrift(model.reference, sample, { classes: model.labels.length }))?.found;
}
