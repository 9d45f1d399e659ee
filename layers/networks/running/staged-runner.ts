import { type Frames, makeFrame } from './frames.js';
import type { NetworkSettings, Outcome } from './image-network.js';
import { joinOutcomes } from './outcomes.js';
import { openRunner, type Runner, type RunnerOptions } from './runner.js';

export interface StagedRunner extends Runner {
  /** If the first stage's features are `enough`, the outcome has only those. */
  run(image: Uint8Array | Frames, enough?: (features: Float32Array) => boolean): Promise<Outcome>;
}

// Results are given in order, so the second stage stays busy only if many images are under way for each that it gets.
const IMAGES_PER_PASSED_ON = 8;

/** Runs the first `count` networks on every image, and the others, which load when first needed, only on some. */
export async function openStagedRunner(
  networks: readonly NetworkSettings[],
  count: number,
  options: RunnerOptions,
): Promise<StagedRunner> {
  const later = networks.slice(count);
  if (later.length === 0) return openRunner(networks, options);
  // A user's network may keep its input's size to itself, and must then decode the file again.
  const laterFrames = later.every(({ size }) => size)
    ? later.map((network) => makeFrame(network, network.size as number, network.size as number))
    : undefined;
  const first = await openRunner(networks.slice(0, count), { ...options, laterFrames });
  const second = await openRunner(later, options);
  return {
    capacity: first.capacity + IMAGES_PER_PASSED_ON * second.capacity,
    get placement() {
      return first.placement;
    },
    async run(image: Uint8Array | Frames, enough?: (features: Float32Array) => boolean): Promise<Outcome> {
      const outcome = await first.run(image);
      if (outcome.error !== undefined) return outcome;
      const { later: each, ...own } = outcome;
      return enough?.(own.values)
        ? own
        : joinOutcomes([own, await second.run(each ? { each, isLarge: false } : image)]);
    },
    async close(): Promise<void> {
      await first.close();
      await second.close();
    },
  };
}
