import { Graph } from '../onnx/graph.js';
import type { Architecture } from './architecture.js';
import { int8Arithmetic, type Ranges } from './int8.js';
import { addTrunk, floatArithmetic } from './trunk.js';
import type { Variant } from './variants.js';

/** An ONNX model from `pixels` to `features`: in int8 when given activation ranges, otherwise in fp32. */
export function featureModel(architecture: Architecture, { pooledBlocks }: Variant, ranges?: Ranges): Uint8Array {
  const graph = new Graph();
  const pixels = graph.input('pixels', 'uint8', ['batch', 'size', 'size', 4]);
  const pooled = ranges
    ? addTrunk(int8Arithmetic(graph, ranges), architecture, pixels, pooledBlocks)
    : addTrunk(floatArithmetic(graph), architecture, pixels, pooledBlocks);
  graph.output('features', graph.node('Concat', pooled, { axis: 1 }), ['batch', 'features']);
  return graph.toBytes();
}
