import { type Compute, JOB_SIZES } from '../../contracts/workflow.js';
import { InputError } from '../../errors.js';
import type { RowJob } from '../../rows/job.js';
import { byteSize } from '../../wording.js';
import type { Fleet } from './fan-out.js';

export interface Need {
  /** Training holds this much; gathering passes it through. */
  readonly bytes: number;
  /** Rows times features times classes, which the time of training follows. */
  readonly work?: number;
  /** By the user, or by a TensorFlow model. */
  readonly forced?: boolean;
}

// Node, the libraries, and the packs that are being read.
const BASE_BYTES = 600e6;
const BYTES_PER_EXAMPLE = 2500;
// L-BFGS keeps 20 vectors of doubles, and the folds, the line search and model.json's text about as many again.
const BYTES_PER_PARAMETER = 400;
// Either takes a function of two vCPUs under half of its 15 minutes.
const MAX_FUNCTION_WORK = 1e10;
export const MAX_FUNCTION_GATHER_BYTES = 1e9;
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
export function placeReducer(step: 'train' | 'gather', { bytes, work = 0, forced }: Need, fleet: Fleet): Compute {
  if (fleet === 'this machine') return 'local';
  const [inFunction, inContainer] =
    step === 'train'
      ? [fleet.functionBytes, JOB_SIZES.large.memoryGib * 2 ** 30]
      : [MAX_FUNCTION_GATHER_BYTES, MAX_GATHER_BYTES];
  if (bytes <= inFunction && work <= MAX_FUNCTION_WORK && !forced) return 'lambda';
  if (bytes <= inContainer && fleet.batch) return 'container';
  const less =
    step === 'train'
      ? 'Train on fewer images with --sample, or on fewer features'
      : 'Divide the data with --where or by folder';
  if (bytes > inContainer)
    throw new InputError(
      `This run would ${step === 'train' ? 'need' : 'write'} ${byteSize(bytes)}, over the limit of ${byteSize(inContainer)}. ${less}.`,
    );
  const cause = forced ? 'needs a container' : `is too large for a function (${byteSize(bytes)})`;
  throw new InputError(
    `This run ${cause}, and the environment has no containers. Deploy it with "gpu": true.${forced ? '' : ` Or: ${less}.`}`,
  );
}
