import type { ImageFile } from '../../datasets/dataset.js';
import { InputError } from '../../errors.js';
import { sum } from '../../learning/matrix.js';
import type { Precision } from '../../networks/feature-spec.js';
import type { Compute } from '../contracts.js';

/** What a driver can run partitions on. */
export type Fleet = 'this machine' | 'functions' | 'functions and GPUs';

// A GPU instance takes minutes to start, and in that time 40 functions featurize about this many images.
const MIN_IMAGES_FOR_GPU = 200_000;
// An inline Map records 8 to 10 events for each item, and an execution's history holds 25,000.
const MAX_PARTITIONS = 1500;
const FUNCTIONS_AT_ONCE = 40;
const MIN_PER_FUNCTION = 256;
// Even 12-megapixel photos then take a function a third of its 15 minutes.
const MAX_PER_FUNCTION = 2048;
const MAX_BYTES_PER_FUNCTION = 4e9;
const IMAGES_PER_CONTAINER = 50_000;

export function chooseCompute(wanted: Compute | 'auto', fleet: Fleet, images: number, precision?: Precision): Compute {
  if (fleet === 'functions and GPUs') {
    if (wanted !== 'auto') return wanted;
    return images >= MIN_IMAGES_FOR_GPU && precision !== 'int8' ? 'container' : 'lambda';
  }
  if (wanted !== 'container') return 'lambda';
  const fix = fleet === 'functions' ? 'deploy this environment with "gpu": true' : 'add --env';
  throw new InputError(`compute is "container", but there is no GPU queue here. Leave the option out, or ${fix}.`);
}

export function partitionSizeFor(files: readonly ImageFile[], compute: Compute, fleet: Fleet, wanted?: number): number {
  return Math.max(wanted ?? usualSize(files, compute, fleet), Math.ceil(files.length / MAX_PARTITIONS), 1);
}

function usualSize(files: readonly ImageFile[], compute: Compute, fleet: Fleet): number {
  // One partition already uses every core.
  if (fleet === 'this machine') return files.length;
  if (compute === 'container') return IMAGES_PER_CONTAINER;
  const byBytes = (MAX_BYTES_PER_FUNCTION * files.length) / Math.max(sum(files.map((file) => file.size)), 1);
  return Math.ceil(Math.min(Math.max(files.length / FUNCTIONS_AT_ONCE, MIN_PER_FUNCTION), MAX_PER_FUNCTION, byBytes));
}
