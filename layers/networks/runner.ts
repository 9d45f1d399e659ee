import type { NetworkSettings, Outcome, Placement } from './image-network.js';
import { NetworkPool } from './network-pool.js';
import { needsTensorflow } from './prepare.js';

/** Puts image files through a network, on all that the machine has. */
export interface Runner {
  /** Known once the first image has been answered. */
  readonly placement?: Placement;
  /** How many files to keep under way so that nothing waits. */
  readonly capacity: number;
  run(file: Uint8Array): Promise<Outcome>;
  close(): Promise<void>;
}

const FILES_AHEAD_OF_TENSORFLOW = 16;

export async function openRunner(settings: NetworkSettings): Promise<Runner> {
  if (!needsTensorflow(settings)) return NetworkPool.open(settings);
  // tfjs-node keeps its state for the whole process, so it cannot run in several workers.
  const network = await (await import('./joined-network.js')).JoinedNetwork.open(settings);
  let previous: Promise<unknown> = Promise.resolve();
  return {
    placement: network.placement,
    capacity: FILES_AHEAD_OF_TENSORFLOW,
    run(file: Uint8Array): Promise<Outcome> {
      const outcome = Promise.all([network.decode(file), previous]).then(
        async ([frame]) => (await network.infer([frame]))[0],
      );
      previous = outcome.catch(() => {});
      return outcome;
    },
    close: (): Promise<void> => previous.then(() => network.close()),
  };
}

export function gpuWarning(fault: string): string {
  return `The GPU could not be used, so featurizing ran on the CPU: ${fault}`;
}
