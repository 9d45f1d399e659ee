import { readFile } from 'node:fs/promises';
import { InputError } from '../errors.js';
import type { WeightStore } from '../weights/weight-store.js';
import { weightsOf } from './locate-weights.js';
import { prepareNetwork, settingsOf } from './prepare.js';
import { familyOf } from './registry.js';
import type { MapSource } from './running/feature-maps.js';
import { ImageNetwork, type NetworkSettings } from './running/image-network.js';
import type { FeatureSpec } from './spec.js';
import { tapName } from './taps.js';

export interface MapOptions {
  readonly weights?: string;
  /**
   * Whether the network is itself the classifier. Its feature map then has a channel for each class, whose mean is the
   * logit.
   */
  readonly isClassifier?: boolean;
}

/** Like `prepareNetworks`, but the networks also output the feature maps that heat maps are drawn from. */
export async function prepareMaps(
  spec: FeatureSpec,
  weightStore: WeightStore,
  options: MapOptions = {},
): Promise<NetworkSettings[]> {
  const prepared: NetworkSettings[] = [];
  for (const network of spec) {
    const weights = weightsOf(network, weightStore, options.weights);
    const built = options.isClassifier ? undefined : await familyOf(network).buildWithMaps?.(network, weights);
    prepared.push(
      built ? settingsOf(network, built) : await withFoundMap(await prepareNetwork(network, weights), options),
    );
  }
  return prepared;
}

/** Writes to the weight store, ahead of time, the conversions that `prepareMaps` will need. */
export async function storeMapConversions(spec: FeatureSpec, weightStore: WeightStore): Promise<void> {
  for (const network of spec) await familyOf(network).buildWithMaps?.(network, weightsOf(network, weightStore));
}

async function withFoundMap(plain: NetworkSettings, { isClassifier = false }: MapOptions): Promise<NetworkSettings> {
  const unmapped = { ...plain, mapSources: [] };
  if (plain.pooling === 'first') return unmapped;
  const own = isClassifier ? undefined : await mapAt(plain);
  if (own) return { ...plain, mapSources: [{ ...own, summing: plain.pooling === 'none' ? 'whole' : 'mean' }] };
  if (plain.engine !== 'onnx') return unmapped;

  const [{ decodeOnnx }, { traceMap }] = await Promise.all([import('./onnx/cut.js'), import('./onnx/trace-map.js')]);
  const graph = decodeOnnx(await readFile(plain.path))?.graph;
  const taps = graph && traceMap(graph, isClassifier);
  const tapped: NetworkSettings = { ...plain, taps, mapSources: [{ output: tapName(0), summing: 'mean' }] };
  return taps && (await givesMap(tapped)) ? tapped : unmapped;
}

/** The network's own output, if that is a map. */
async function mapAt(settings: NetworkSettings): Promise<Omit<MapSource, 'summing'> | undefined> {
  return ImageNetwork.using(settings, async (network) => {
    const { shape } = await network.probe();
    const hasPlanes = network.hasPlanes(shape);
    const isMap = shape.length === 4 && shape[2] * shape[hasPlanes ? 3 : 1] > 1;
    return isMap ? { output: network.engine.outputs[0], hasPlanes } : undefined;
  });
}

// Runs the network to check that the traced tensor is a feature map. A graph does not always declare its tensors'
// shapes, so the tensor may turn out to be a sequence or a single cell.
async function givesMap(tapped: NetworkSettings): Promise<boolean> {
  try {
    return await ImageNetwork.using(tapped, async (network) => {
      const [outcome] = await network.infer([network.blank()]);
      if (outcome.error !== undefined || !outcome.maps) return false;
      const [{ rows, columns, channels }] = outcome.maps[0].views[0].maps;
      return rows * columns > 1 && channels === outcome.values.length;
    });
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
