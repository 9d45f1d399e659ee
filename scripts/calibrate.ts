/** Measures the int8 activation ranges on a folder of photos: `npm run calibrate -- <folder> <network>`. */
import { readFile, writeFile } from 'node:fs/promises';
import { packagePath } from '../layers/assets.js';
import { openWeightStore } from '../layers/features/open-weight-store.js';
import { decodeFrame } from '../layers/images/frame.js';
import { Tensors } from '../layers/networks/checkpoints/tensors.js';
import { chooseSpec } from '../layers/networks/choose.js';
import type { Ranges } from '../layers/networks/convolutional/int8.js';
import type { Architecture, Convolution } from '../layers/networks/convolutional/mobile-blocks.js';
import { type Arithmetic, addTrunk, floatArithmetic } from '../layers/networks/convolutional/trunk.js';
import { readLayers } from '../layers/networks/families/efficientnet/architecture.js';
import { readWheel } from '../layers/networks/families/efficientnet-lite/convert.js';
import { VARIANTS } from '../layers/networks/families/efficientnet-lite/variants.js';
import { weightsOf } from '../layers/networks/locate-weights.js';
import { Graph } from '../layers/networks/onnx/graph.js';
import { loadRuntime, openSession } from '../layers/networks/onnx/runtime.js';
import type { NetworkSpec } from '../layers/networks/spec.js';
import { openStore } from '../layers/storage/locations.js';
import { listAll } from '../layers/storage/store.js';
import { cachedWheel } from './wheels.js';

/** The fp32 network, with each layer's lowest and highest value as an output. */
function observedModel(architecture: Architecture): Uint8Array {
  const graph = new Graph();
  const float = floatArithmetic(graph, architecture.normalization);
  const observe = (name: string, value: string): string => {
    graph.output(
      name,
      graph.node('Concat', [graph.node('ReduceMin', [value]), graph.node('ReduceMax', [value])], { axis: 0 }),
    );
    return value;
  };
  const observed: Arithmetic<string> = {
    ...float,
    convolve: (input: string, layer: Convolution): string => observe(layer.name, float.convolve(input, layer)),
    add: (a: string, b: string, name: string): string => observe(name, float.add(a, b, name)),
  };
  addTrunk(observed, architecture, graph.input('pixels', 'uint8', [1, 'size', 'size', 4]), []);
  return graph.toBytes();
}

/** The mean of each photo's extremes: the extremes over all photos would spend most levels on rare values. */
async function measureRanges(architecture: Architecture, size: number, photos: readonly Uint8Array[]): Promise<Ranges> {
  const session = await openSession(observedModel(architecture));
  const { Tensor } = await loadRuntime();
  const sums = new Map(session.outputNames.map((name) => [name, [0, 0]]));
  for (const photo of photos) {
    const pixels = await decodeFrame(photo, { width: size, height: size, fit: 'fill' });
    const extremes = await session.run({ pixels: new Tensor('uint8', pixels, [1, size, size, 4]) });
    for (const [name, sum] of sums) {
      const [low, high] = extremes[name].data as Float32Array;
      sum[0] += Math.min(low, 0);
      sum[1] += Math.max(high, 0);
    }
  }
  return Object.fromEntries(
    [...sums].map(([name, sum]) => [name, sum.map((total) => Number((total / photos.length).toFixed(3)))]),
  );
}

async function readArchitecture(network: NetworkSpec): Promise<Architecture> {
  const variant = VARIANTS.find(({ name }) => name === network.backbone);
  if (variant) return readWheel(await cachedWheel(variant.wheel));
  const weights = weightsOf(
    network,
    openWeightStore({}, () => {}),
  );
  return readLayers(await Tensors.open(await weights.files()), network);
}

const [location, backbone] = process.argv.slice(2);
const folder = openStore(location);
const photos = await Promise.all((await listAll(folder)).map(({ key }) => folder.read(key)));
const [network] = await chooseSpec({ backbone });
const file = packagePath('layers/networks/families', network.family, 'ranges.json');
const ranges = JSON.parse(await readFile(file, 'utf8')) as Record<string, Ranges>;
ranges[backbone] = await measureRanges(await readArchitecture(network), network.size as number, photos);
const json = JSON.stringify(ranges, undefined, 2).replace(/\[[^\]]*\]/g, (pair) => pair.replace(/\s/g, ''));
await writeFile(file, `${json}\n`);
