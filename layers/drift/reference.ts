import * as z from 'zod';
import { mean } from '../collections.js';
import { chooseTwinLimits, findBursts, type TwinLimits } from './bursts.js';
import { type Observation, type PackedObservations, type Projection, packObservations } from './observation.js';

/** What a model keeps of the images that it was tested on, to compare later images with. */
export interface Reference extends PackedObservations, Projection {
  readonly twins: TwinLimits;
  /** The model's accuracy on those images less its mean confidence, and the standard error of that. */
  readonly calibration: { readonly gap: number; readonly error: number };
}

export const referenceSchema: z.ZodType<Reference> = z
  .object({
    blocks: z.array(z.object({ start: z.int().min(0), length: z.int().min(1), weight: z.number() })).min(1),
    centre: z.array(z.number()),
    directions: z.string(),
    lengths: z.array(z.number()),
    classes: z.array(z.array(z.number())),
    confidences: z.array(z.number()),
    twins: z.object({ cosine: z.number(), distance: z.number() }),
    calibration: z.object({ gap: z.number(), error: z.number() }),
  })
  .refine(
    ({ centre, directions, classes }) => Buffer.byteLength(directions, 'base64') === centre.length * classes.length,
  );

export interface TestedObservation extends Observation {
  readonly isRight: boolean;
}

/** With fewer distinct images on either side, a check would miss even severe drift. */
export const MIN_IMAGES = 30;

/** Each image must be of another group, and predicted by a model that was not trained on it. */
export async function makeReference(projection: Projection, tested: readonly TestedObservation[]): Promise<Reference> {
  const twins = await chooseTwinLimits(tested);
  const distinct = (await findBursts(tested, twins)).map(([first]) => tested[first]);
  const residuals = distinct.map(({ isRight, confidence }) => Number(isRight) - confidence);
  const gap = mean(residuals);
  // One more error than was seen, so that a model with none still has a margin.
  const error = Math.sqrt(mean([1, ...residuals].map((residual) => (residual - gap) ** 2)) / distinct.length);
  const calibration = { gap: Number(gap.toFixed(4)), error: Number(error.toFixed(4)) };
  return { ...projection, ...packObservations(distinct), twins, calibration };
}
