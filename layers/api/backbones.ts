import type { Listener } from '../contracts/events.js';
import { InputError } from '../errors.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { chooseSpec } from '../networks/choose.js';
import { downloadOf, isAtHand, isEmbedded, weightsOf } from '../networks/locate-weights.js';
import { findPublished, PUBLISHED_NETWORKS } from '../networks/registry.js';
import { hubNameOf } from '../weights/hub-names.js';
import { WeightStore } from '../weights/weight-store.js';
import { stoppingOn, unlessAborted } from './abort.js';
import { cacheOf, type UpkeepOptions } from './cache.js';

export interface BackboneInfo {
  readonly name: string;
  /** The side of its input, in pixels. */
  readonly size: number;
  readonly features: number;
  readonly megabytes: number;
  readonly licence: string;
  /** Whether it can predict ImageNet's classes. */
  readonly imagenet: boolean;
  /** Whether training on it needs no download. */
  readonly atHand: boolean;
}

export interface FetchOptions extends UpkeepOptions, NetworkOptions {
  /** A built-in backbone's name, or `OWNER/NAME[@REVISION]` on the Hugging Face Hub. */
  readonly backbone: string;
  /** A copy of the published file, in place of a download. */
  readonly weights?: string;
  /** Fetches the larger file that has the ImageNet classifier. */
  readonly imagenet?: boolean;
  readonly onEvent?: Listener;
}

/** The built-in backbones, and whether this machine, or a deployed environment, has their weights. */
export async function listBackbones(options: UpkeepOptions = {}): Promise<BackboneInfo[]> {
  return unlessAborted(options.signal, async () => backbonesOn(new WeightStore(await cacheOf(options))));
}

function backbonesOn(weightStore: WeightStore): Promise<BackboneInfo[]> {
  return Promise.all(
    PUBLISHED_NETWORKS.map(async ({ name, size, features, megabytes, licence, imagenet }) => {
      const [network] = await chooseSpec({ backbone: name });
      const atHand = await isAtHand(network, weightStore);
      return { name, size, features, megabytes, licence, imagenet: imagenet !== undefined, atHand };
    }),
  );
}

/** Gets a backbone's weights ahead of use and, given `env`, stages them in that environment's bucket. */
export async function fetchBackbone({ backbone, weights, imagenet, onEvent, ...options }: FetchOptions): Promise<void> {
  const notify = stoppingOn(options.signal, onEvent);
  const known = findPublished(backbone)?.published;
  if (!known && !hubNameOf(backbone))
    throw new InputError(
      `There is no backbone named "${backbone}". Name one of ${PUBLISHED_NETWORKS.map(({ name }) => name).join(', ')}, or OWNER/NAME on the Hugging Face Hub.`,
    );
  if (!known && imagenet)
    throw new InputError(
      `--imagenet is for the built-in backbones, and ${backbone} has one set of weights. Leave it out.`,
    );
  const weightStore = openWeightStore(options, notify);
  const [chosen] = await chooseSpec({ backbone, weights, imagenet }, weightStore);
  // A network that is embedded in int8 may still need its file for fp32.
  const spec = isEmbedded(chosen) ? { ...chosen, precision: 'fp32' as const } : chosen;
  if (isEmbedded(spec)) return;
  await weightsOf(spec, weightStore, weights).files();
  if (known && !downloadOf(spec))
    notify({
      type: 'warning',
      message: `${weights} is not the published file of ${known.name}, so it is used only where you give it with --weights.`,
    });
  if (options.env === undefined) return;
  const staged = new WeightStore(await unlessAborted(options.signal, () => cacheOf(options)));
  const { stageWeights } = await import('../aws/staging.js');
  await stageWeights([spec], weightStore, staged, weights);
}
