import type { Frames } from './frames.js';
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
  const sharesFrame = later.every((network) => describeFrame(network) === describeFrame(networks[0]));
  const first = await openRunner(networks.slice(0, count), { ...options, previews: sharesFrame && 'all' });
  const second = await openRunner(later, options);
  return {
    capacity: first.capacity + IMAGES_PER_PASSED_ON * second.capacity,
    get placement() {
      return first.placement;
    },
    async run(image: Uint8Array | Frames, enough?: (features: Float32Array) => boolean): Promise<Outcome> {
      const outcome = await first.run(image);
      if (outcome.error !== undefined) return outcome;
      const { preview, ...own } = outcome;
      if (enough?.(own.values)) return own;
      const rest = image instanceof Uint8Array ? image : { ...image, each: image.each.slice(count) };
      return joinOutcomes([
        own,
        await second.run(preview ? { each: later.map(() => preview.data), isLarge: false } : rest),
      ]);
    },
    async close(): Promise<void> {
      await first.close();
      await second.close();
    },
  };
}

function describeFrame(network: NetworkSettings): string {
  const { size, fit, keep, torchvisionCrop, padding, filter, rules, blockMeans, heicThumbnails } = network;
  return JSON.stringify([size, fit, keep, torchvisionCrop, padding, filter, rules, blockMeans, heicThumbnails]);
}
