import { sum } from '../collections.js';
import type { Listener } from '../contracts/events.js';
import type { Device } from '../networks/onnx/runtime.js';
import { prepareNetworks } from '../networks/prepare.js';
import { hasInt8, type NetworkSpec } from '../networks/spec.js';
import { partitionSizesOf, partitionsOf, writePartitions } from '../planning/partitions.js';
import { type UncachedWorkload, uncachedWorkloads } from '../planning/uncached.js';
import { type ProfileOptions, profileExtractors } from '../planning/workload.js';
import type { PendingFile, Run } from '../run/run.js';
import { featurizePartition } from '../steps/featurize.js';

export interface FeaturizingOptions extends ProfileOptions {
  /** @default one partition for each workload, because a partition already uses every core */
  readonly partitionSize?: number;
  /** Networks in int8, as a baseline's may be, run on the CPU whatever this is. */
  readonly device?: Device;
  /** Called when the work is known, and before it starts. */
  readonly onPlanned?: (workloads: readonly UncachedWorkload[]) => unknown;
}

/** Computes on this machine the features of these files that the cache lacks, and caches them. */
export async function ensureFeatures(
  run: Run,
  extractors: readonly NetworkSpec[],
  files: readonly PendingFile[],
  options: FeaturizingOptions,
): Promise<void> {
  const profiles = await profileExtractors(extractors, run.weightStore, options);
  const workloads = await uncachedWorkloads(run.cache, profiles, files);
  await options.onPlanned?.(workloads);
  for (const { spec } of workloads) await prepareNetworks(spec, run.weightStore);
  const sizes = partitionSizesOf(workloads, (workload) => options.partitionSize ?? workload.files.length);
  const partitions = partitionsOf(workloads, sizes);
  await writePartitions(run, partitions);

  // The partitions share one bar of progress.
  const total = sum(workloads.map((workload) => workload.files.length));
  let done = 0;
  const notify: Listener = (event) =>
    run.notify(event.type === 'progress' && event.stage === 'Featurizing' ? { ...event, done: ++done, total } : event);
  for (const [partition, { spec }] of partitions.entries())
    await featurizePartition({ ...run, notify }, { partition }, { device: hasInt8(spec) ? 'cpu' : options.device });
}
