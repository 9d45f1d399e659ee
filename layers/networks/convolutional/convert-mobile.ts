import { Graph } from '../onnx/graph.js';
import { PAIR_TAPS, TAP_PREFIX, tapName } from '../taps.js';
import { foldNormalization, int8Arithmetic, type Ranges } from './int8.js';
import type { Architecture } from './mobile-blocks.js';
import type { Parts } from './parts.js';
import { addPixels } from './pixels.js';
import { addSecondOrder } from './second-order.js';
import { addTrunk, floatArithmetic } from './trunk.js';

export interface MobilePooling {
  /** The blocks whose depthwise outputs are pooled, besides the head's. The last one's output is pooled to second order. */
  readonly pooledBlocks: readonly number[];
  /** How many channels of that output are. */
  readonly secondOrderChannels: number;
  /** Whether `avg` pooling gives the head's means alone. */
  readonly averagesHeadAlone?: boolean;
}

/** With `ranges`, the conversion is in int8. */
export function convertMobile(architecture: Architecture, pooling: MobilePooling, ranges?: Ranges): Parts {
  const { pooledBlocks, secondOrderChannels, averagesHeadAlone } = pooling;
  const graph = new Graph();
  const pixels = addPixels(graph);
  const { pooled, outputOf, pooledMaps } = ranges
    ? addTrunk(int8Arithmetic(graph, ranges), foldNormalization(architecture), pixels, pooledBlocks)
    : addTrunk(floatArithmetic(graph, architecture.normalization), architecture, pixels, pooledBlocks);
  const means = graph.node('Concat', pooled, { axis: 1 });
  graph.output('features', averagesHeadAlone ? pooled[pooled.length - 1] : means, ['batch', 'features']);

  const addition = new Graph('second_order/');
  const block = pooledBlocks[pooledBlocks.length - 1];
  const [start, end, axis] = [0, secondOrderChannels, 3].map((number) => addition.integers([number]));
  const map = addition.node('Slice', [outputOf(addition, block), start, end, axis]);
  const { moments, addPartners } = addSecondOrder(addition, map, secondOrderChannels);
  // Only ReLU6 keeps the means from being negative.
  const firstOrder = architecture.head.activation === 'relu6' ? addition.node('Sqrt', [means]) : means;
  addition.output('second_order', addition.node('Concat', [firstOrder, moments], { axis: 1 }), [
    'batch',
    'all_features',
  ]);

  const taps = new Graph(TAP_PREFIX);
  for (const [at, pooledMap] of pooledMaps(taps).entries()) taps.output(tapName(at), pooledMap);
  const meanTaps = taps.toAddition();
  taps.output(PAIR_TAPS.map, map);
  taps.output(PAIR_TAPS.partners, addPartners(taps));
  return { model: graph.toBytes(), secondOrder: addition.toAddition(), meanTaps, secondOrderTaps: taps.toAddition() };
}
