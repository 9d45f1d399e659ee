import type { ImageFile } from '../../datasets/dataset.js';
import { InputError } from '../../errors.js';
import { sum } from '../../learning/matrix.js';
import type { FeatureSpec } from '../../networks/feature-spec.js';
import { prepareNetwork } from '../../networks/prepare.js';
import type { Compute } from '../contracts.js';
import type { Run } from '../run.js';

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

/**
 * Chooses where a network runs, and gets it ready there so that no partition has to. Where the precision is open,
 * it follows the place: ONNX Runtime has no int8 convolutions on CUDA.
 */
export async function placeNetwork(
  { shelf }: Run,
  chosen: FeatureSpec,
  isPrecisionOpen: boolean,
  { compute: wanted, weights }: { readonly compute: Compute | 'auto'; readonly weights?: string },
  fleet: Fleet,
  images: number,
): Promise<{ readonly spec: FeatureSpec; readonly compute: Compute }> {
  const { engine } = await prepareNetwork(chosen, shelf, weights);
  const needsContainer = engine === 'tensorflow' && fleet !== 'this machine';
  if (needsContainer && wanted === 'lambda')
    throw new InputError(`${chosen.backbone} needs TensorFlow, which only the container has. Leave out compute.`);
  const pays =
    fleet === 'functions and GPUs' && images >= MIN_IMAGES_FOR_GPU && (isPrecisionOpen || chosen.precision === 'fp32');
  if (wanted === 'lambda' || (wanted === 'auto' && !needsContainer && !pays))
    return { spec: chosen, compute: 'lambda' };
  if (fleet !== 'functions and GPUs') {
    const cause = needsContainer
      ? `${chosen.backbone} needs TensorFlow, which only the container has`
      : 'compute is "container"';
    throw new InputError(
      `${cause}, but there is no Batch queue here. ${fleet === 'functions' ? 'Deploy this environment with "gpu": true' : 'Add --env'}.`,
    );
  }
  const spec: FeatureSpec = isPrecisionOpen ? { ...chosen, precision: 'fp32' } : chosen;
  await prepareNetwork(spec, shelf);
  return { spec, compute: 'container' };
}

/** How many images make one pack and one receipt. An unpooled map is up to 0.8 MB. */
export function chunkSizeFor({ pooling }: FeatureSpec): number {
  return pooling === 'none' ? 32 : 256;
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
