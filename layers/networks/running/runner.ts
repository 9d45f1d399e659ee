import type { Frames } from './frames.js';
import { type GpuOptions, GpuRunner } from './gpu-runner.js';
import type { NetworkSettings, Outcome, Placement } from './image-network.js';
import type { JoinedNetwork, RunOptions } from './joined-network.js';
import { NetworkPool } from './network-pool.js';

/** Puts image files through a network, on all that the machine has. */
export interface Runner {
  /** Where a GPU was asked for, this is known once the first image has been answered. */
  readonly placement?: Placement;
  /** How many files to keep under way so that nothing waits. */
  readonly capacity: number;
  /** Takes an image's file, or pixels that are already as each network sees them. */
  run(image: Uint8Array | Frames): Promise<Outcome>;
  close(): Promise<void>;
}

const FILES_AHEAD_ON_THIS_THREAD = 16;
// They are done before a worker would have started.
const MAX_FILES_ON_THIS_THREAD = 4;

/** The embedded network that the last few files went through, for a program that predicts one image at a time. */
let warm: { readonly key: string; readonly network: Promise<JoinedNetwork> } | undefined;

export interface RunnerOptions extends GpuOptions {
  /** How many there will be, if that is known. */
  readonly files?: number;
}

export function needsTensorflow(networks: readonly NetworkSettings[]): boolean {
  return networks.some(({ engine }) => engine === 'tensorflow');
}

export async function openRunner(
  networks: readonly NetworkSettings[],
  { files = Infinity, ...options }: RunnerOptions = {},
): Promise<Runner> {
  if (options.device === 'cuda')
    return GpuRunner.open(networks, options, () => openRunner(networks, { ...options, files, device: 'cpu' }));
  // tfjs-node keeps its state for the whole process, so it cannot run in several workers.
  if (needsTensorflow(networks)) {
    const network = await openNetwork(networks, options);
    return onThisThread(network, () => network.close());
  }
  // A larger network would hold up the program's other work.
  if (files > MAX_FILES_ON_THIS_THREAD || !networks.every(({ isLight }) => isLight))
    return NetworkPool.open(networks, options);
  const key = JSON.stringify([networks, options]);
  if (warm?.key !== key) warm = { key, network: openNetwork(networks, options) };
  const network = await warm.network.catch((error: unknown) => {
    warm = undefined;
    throw error;
  });
  // Another call may be using it, so the garbage collector releases it.
  return onThisThread(network, async () => {});
}

async function openNetwork(networks: readonly NetworkSettings[], options: RunOptions): Promise<JoinedNetwork> {
  return (await import('./joined-network.js')).JoinedNetwork.open(networks, options);
}

function onThisThread(network: JoinedNetwork, release: () => Promise<void>): Runner {
  let previous: Promise<unknown> = Promise.resolve();
  return {
    capacity: FILES_AHEAD_ON_THIS_THREAD,
    run(image: Uint8Array | Frames): Promise<Outcome> {
      const outcome = Promise.all([image instanceof Uint8Array ? network.decode(image) : image, previous]).then(
        async ([frames]) => (await network.infer([frames]))[0],
      );
      previous = outcome.catch(() => {});
      return outcome;
    },
    close: (): Promise<void> => previous.then(release),
  };
}

export function gpuWarning(fault: string): string {
  return `The GPU could not be used, so featurizing ran on the CPU: ${fault}`;
}
