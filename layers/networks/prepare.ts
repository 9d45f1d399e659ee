import { isCropping } from '../images/geometry.js';
import type { WeightStore } from '../weights/weight-store.js';
import type { BuiltNetwork, Weights } from './family.js';
import { weightsOf } from './locate-weights.js';
import { familyOf } from './registry.js';
import type { NetworkSettings } from './running/image-network.js';
import type { FeatureSpec, NetworkSpec } from './spec.js';

/**
 * Downloads and converts each network as needed, and gives the settings to run it with. `weights` is the value of
 * `--weights`.
 */
export async function prepareNetworks(
  spec: FeatureSpec,
  weightStore: WeightStore,
  weights?: string,
): Promise<NetworkSettings[]> {
  const prepared: NetworkSettings[] = [];
  for (const network of spec) prepared.push(await prepareNetwork(network, weightsOf(network, weightStore, weights)));
  return prepared;
}

export async function prepareNetwork(network: NetworkSpec, weights: Weights): Promise<NetworkSettings> {
  return settingsOf(network, await familyOf(network).build(network, weights));
}

export function settingsOf(network: NetworkSpec, { takesFirstToken, ...file }: BuiltNetwork): NetworkSettings {
  const { size, fit, keep, torchvisionCrop, filter, views, mapLayout } = network;
  const family = familyOf(network);
  const isCompact = network.precision === 'int8' && family.isCompact?.(network);
  return {
    ...file,
    name: network.backbone,
    isLight: family.isLight || isCompact,
    isLarge: family.isLarge && !isCompact,
    isInt8: network.precision === 'int8',
    ...{ size, fit, torchvisionCrop, filter, views, mapLayout },
    keep: isCropping(fit) ? keep : undefined,
    padding: fit === 'border' ? network.padding : undefined,
    rules: network.pixels,
    blockMeans: network.decoder !== 'full',
    heicThumbnails: network.decoder === 'heic-thumbnails',
    preprocessing: network.normalization,
    pooling: takesFirstToken ? 'first' : network.pooling === 'none' ? 'none' : 'avg',
  };
}
