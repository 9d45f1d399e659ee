import type { ImageFile } from '../datasets/dataset.js';
import { prepareNetworks } from '../networks/prepare.js';
import type { NetworkSettings } from '../networks/running/image-network.js';
import { needsTensorflow } from '../networks/running/runner.js';
import type { FeatureSpec, NetworkSpec } from '../networks/spec.js';
import type { Partition } from '../run/run.js';
import type { WeightStore } from '../weights/weight-store.js';

/** The size and speed of a network, or of several that run together. */
export interface NetworkProfile {
  readonly spec: FeatureSpec;
  readonly tensorflow: boolean;
  /** The number of features that it gives for an image. */
  readonly width: number;
  /** The time of one forward pass on one core. */
  readonly seconds: number;
}

/** Files to featurize, and the networks to run on them. Each file is read once for all of those networks. */
export interface Workload extends NetworkProfile {
  readonly files: readonly ImageFile[];
  readonly extractorIndexes?: Partition['extractorIndexes'];
}

export interface ProfileOptions {
  /** The user's own file of weights. */
  readonly weights?: string;
  /** Whether to run the network on a blank image. Otherwise its width and time are cautious guesses. */
  readonly isTimed?: boolean;
}

// The time to read and decode a file, measured on JPEG photos.
const SECONDS_PER_BYTE = 4e-8;
// The guess is that of a large network. It is always used for TensorFlow, which does not fit in the Lambda that plans.
const UNMEASURED = { width: 4096, seconds: 0.2 } as const;

/** Profiles a network. It is downloaded and converted first, so that no partition has to do that. */
export async function profileNetwork(
  spec: FeatureSpec,
  weightStore: WeightStore,
  { weights, isTimed }: ProfileOptions,
): Promise<NetworkProfile> {
  const settings = await prepareNetworks(spec, weightStore, weights);
  const tensorflow = needsTensorflow(settings);
  if (isTimed && !tensorflow) return { spec, tensorflow, ...(await probe(settings)) };
  return { spec, tensorflow, ...UNMEASURED, ...(spec.some(({ pooling }) => pooling === 'none') && { width: 2e5 }) };
}

/** Profiles each feature extractor by itself, one at a time so that they do not slow each other. */
export async function profileExtractors(
  extractors: readonly NetworkSpec[],
  weightStore: WeightStore,
  options: ProfileOptions,
): Promise<NetworkProfile[]> {
  const profiles: NetworkProfile[] = [];
  for (const extractor of extractors) profiles.push(await profileNetwork([extractor], weightStore, options));
  return profiles;
}

async function probe(settings: readonly NetworkSettings[]): Promise<Pick<NetworkProfile, 'width' | 'seconds'>> {
  const network = await (await import('../networks/running/joined-network.js')).JoinedNetwork.open(settings);
  // The first forward pass is a warm-up.
  await network.probe();
  const started = performance.now();
  const width = await network.probe();
  const seconds = (performance.now() - started) / 1000;
  await network.close();
  return { width, seconds };
}

/** The time that one core takes to read and decode a workload's files. */
export function decodingSecondsOf({ files }: Workload): number {
  return files.reduce((total, { size }) => total + size * SECONDS_PER_BYTE, 0);
}

/** The time that one core takes for a whole workload. */
export function secondsOf(workload: Workload): number {
  return decodingSecondsOf(workload) + workload.files.length * workload.seconds;
}

/** How many of a workload's images one core featurizes in `seconds`. */
export function imagesIn(seconds: number, workload: Workload): number {
  return Math.ceil((seconds * workload.files.length) / (secondsOf(workload) || 1));
}
