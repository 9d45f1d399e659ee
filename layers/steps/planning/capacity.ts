import { JOB_SIZES, type PlanOutput } from '../../contracts/workflow.js';
import { InputError } from '../../errors.js';
import type { RowJob } from '../../rows/job.js';
import { byteSize } from '../../wording.js';
import { type Fleet, obstacleTo } from './fleet.js';

export interface Need {
  /** Training holds this much; gathering passes it through. */
  readonly bytes: number;
  /** Rows times features times classes, which the time of training follows. */
  readonly work?: number;
  /** By the user, or by a TensorFlow model. */
  readonly forced?: boolean;
  /** Whether the user asked for functions. */
  readonly prefersFunction?: boolean;
}

export type Reducer = Pick<PlanOutput, 'reduceOn' | 'jobSize'>;

// Node, the libraries, and the packs that are being read.
const BASE_BYTES = 600e6;
const BYTES_PER_EXAMPLE = 2500;
// L-BFGS keeps 20 vectors of doubles, and the folds, the line search and model.json's text about as many again.
const BYTES_PER_PARAMETER = 400;
// Either takes a function of two vCPUs under half of its 15 minutes.
const USUAL_FUNCTION_WORK = 1e10;
export const MAX_FUNCTION_GATHER_BYTES = 1e9;
// For when no container is wanted or can be had.
const MAX_FUNCTION_WORK = 2e10;
// About an hour on the small job.
const USUAL_SMALL_JOB_WORK = 2e11;
// A multipart upload has 10,000 parts, of 16 MiB here, and text is three times the size of the floats.
export const MAX_GATHER_BYTES = 50e9;

export function trainingNeed(images: number, features: number, classes: number): Need {
  const bytes =
    BASE_BYTES + images * (4 * features + 8 * classes + BYTES_PER_EXAMPLE) + features * classes * BYTES_PER_PARAMETER;
  return { bytes, work: images * features * Math.max(classes, 10) };
}

export function rowBytesOf({ request, model }: RowJob, width: number): number {
  const values = request.command !== 'predict' || !model ? width : 8 * model.labels.length;
  return 300 + 4 * values;
}

/** Where the step after the fan-out fits. A run that fits nowhere is refused here, before it has cost anything. */
export function placeReducer(step: 'train' | 'gather', need: Need, fleet: Fleet): Reducer {
  if (fleet === 'this machine') return { reduceOn: 'local', jobSize: 'small' };
  const { bytes, work = 0, forced, prefersFunction } = need;
  const [inFunction, inSmall, inLarge] =
    step === 'train'
      ? [fleet.functionBytes, JOB_SIZES.small.memoryGib * 2 ** 30, JOB_SIZES.large.memoryGib * 2 ** 30]
      : [MAX_FUNCTION_GATHER_BYTES, MAX_GATHER_BYTES, MAX_GATHER_BYTES];
  const less =
    step === 'train'
      ? 'Train on fewer images with --sample, or on fewer features'
      : 'Divide the data with --where or by folder';
  if (bytes > inLarge)
    throw new InputError(
      `This run would ${step === 'train' ? 'need' : 'write'} ${byteSize(bytes)}, over the limit of ${byteSize(inLarge)}. ${less}.`,
    );

  // A table's size is not known, so one that the user sends to a container gets the most that the account allows.
  const gainsFromLarge = work > USUAL_SMALL_JOB_WORK || (forced && step === 'train');
  const jobSize = bytes > inSmall || (gainsFromLarge && !obstacleTo('large', fleet)) ? 'large' : 'small';
  const obstacle = obstacleTo(jobSize, fleet);
  const mostWork = prefersFunction || obstacle ? MAX_FUNCTION_WORK : USUAL_FUNCTION_WORK;
  if (bytes <= inFunction && work <= mostWork && !forced) return { reduceOn: 'lambda', jobSize };
  if (!obstacle) return { reduceOn: 'container', jobSize };
  const excess = bytes > inFunction ? `is too large for a function (${byteSize(bytes)})` : 'would outlast a function';
  throw new InputError(
    forced
      ? `This run needs a container, but ${obstacle}`
      : `This run ${excess} and needs a container, but ${obstacle} Or: ${less}.`,
  );
}
