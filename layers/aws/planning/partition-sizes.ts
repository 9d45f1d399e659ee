import { sum } from '../../collections.js';
import { MAX_PARTITIONS, partitionSizesOf } from '../../planning/partitions.js';
import { imagesIn, secondsOf, type Workload } from '../../planning/workload.js';
import type { CloudCompute } from './cloud.js';

const FUNCTIONS_AT_ONCE = 40;
const MIN_IMAGES_PER_FUNCTION = 256;
// The work in one partition, in seconds of one core, though a function has two cores. A function that reaches
// Lambda's limit of 900 seconds is run again, and resumes at its last chunk.
const FUNCTION_SECONDS = { usual: 120, most: 800 } as const;
const CONTAINER_SECONDS = 3000;

/** Whether Lambda can featurize the workloads within the most partitions that a run may have. */
export function fitsFunctions(workloads: readonly Workload[]): boolean {
  return sum(workloads.map(secondsOf)) <= MAX_PARTITIONS * FUNCTION_SECONDS.most;
}

/** The number of images in a partition of each workload. `wantedSize` is the user's choice. */
export function partitionSizesOn(compute: CloudCompute, workloads: readonly Workload[], wantedSize?: number): number[] {
  const evenShareSeconds = sum(workloads.map(secondsOf)) / FUNCTIONS_AT_ONCE;
  const usualSize = (workload: Workload): number =>
    compute === 'container'
      ? imagesIn(CONTAINER_SECONDS, workload)
      : Math.min(
          Math.max(imagesIn(evenShareSeconds, workload), MIN_IMAGES_PER_FUNCTION),
          imagesIn(FUNCTION_SECONDS.usual, workload),
        );
  return partitionSizesOf(workloads, (workload) => wantedSize ?? usualSize(workload));
}

export function partitionCountOn(compute: CloudCompute, workloads: readonly Workload[]): number {
  return sum(partitionSizesOn(compute, workloads).map((size, at) => Math.ceil(workloads[at].files.length / size)));
}
