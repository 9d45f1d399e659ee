import pMap from 'p-map';
import { chunked, sum } from '../collections.js';
import { type Partition, type Run, WORK } from '../run/run.js';
import { writeJson } from '../storage/store.js';
import { imagesIn, secondsOf, type Workload } from './workload.js';

// Step Functions records 8 to 10 events for each item of an inline Map and 3 more for each retry, and allows 25,000.
export const MAX_PARTITIONS = 1500;
// A chunk's features are held in memory, and a step that is cut short repeats its last chunk.
const MAX_CHUNK = { images: 256, bytes: 8e6, seconds: 60 } as const;
const WRITES_AT_ONCE = 32;

/** The images in a partition of each workload: the wanted number, or more if that would make too many partitions. */
export function partitionSizesOf(workloads: readonly Workload[], wantedSize: (workload: Workload) => number): number[] {
  const leastSeconds = sum(workloads.map(secondsOf)) / (MAX_PARTITIONS - workloads.length);
  return workloads.map((workload) => Math.max(wantedSize(workload), imagesIn(leastSeconds, workload), 1));
}

/** Divides each workload into partitions of its size in `sizes`, and each partition into chunks. */
export function partitionsOf(workloads: readonly Workload[], sizes: readonly number[]): Partition[] {
  return workloads.flatMap(({ spec, files, width, seconds, extractorIndexes }, at) => {
    const chunkSize = Math.min(
      Math.ceil(MAX_CHUNK.bytes / (4 * width)),
      Math.ceil(MAX_CHUNK.seconds / seconds),
      MAX_CHUNK.images,
    );
    return chunked(files, sizes[at]).map((members) => ({
      extractorIndexes,
      spec,
      chunks: chunked(members, chunkSize),
    }));
  });
}

/** Stores the partitions in the run's work folder, and returns their numbers. */
export async function writePartitions({ work }: Run, partitions: readonly Partition[]): Promise<number[]> {
  await pMap(partitions, (partition, index) => writeJson(work, WORK.partition(index), partition), {
    concurrency: WRITES_AT_ONCE,
  });
  return [...partitions.keys()];
}
