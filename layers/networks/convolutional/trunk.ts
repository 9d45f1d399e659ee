import { activate } from '../onnx/activations.js';
import type { Attributes, Graph } from '../onnx/graph.js';
import type { Preprocessing } from '../preprocessing.js';
import type { Architecture, Convolution } from './mobile-blocks.js';
import { normalisePixels } from './pixels.js';

/** The network's operations in one precision. `Value` is a tensor in that precision. */
export interface Arithmetic<Value> {
  /** From uint8 RGBX pixels, to the stem's input. */
  normalise(pixels: string): Value;
  convolve(input: Value, layer: Convolution): Value;
  add(a: Value, b: Value, name: string): Value;
  /** Each channel's spatial mean, as float32 of shape [batch, channels]. */
  pool(input: Value): string;
  /** Adds to `graph` the map as float32, channels last. */
  read(graph: Graph, input: Value): string;
}

export interface Trunk {
  /** The means of the listed blocks' depthwise layers, then the head's. */
  readonly pooled: readonly string[];
  /** Adds to `graph` the output of a block, as `Arithmetic.read` does. */
  outputOf(graph: Graph, block: number): string;
  /** The same for each map that is pooled. */
  pooledMaps(graph: Graph): string[];
}

/** Adds the network to a graph. */
export function addTrunk<Value>(
  arithmetic: Arithmetic<Value>,
  { stem, blocks, head }: Architecture,
  pixels: string,
  pooledBlocks: readonly number[],
): Trunk {
  const pooled: string[] = [];
  const maps: Value[] = [];
  const pool = (map: Value): void => {
    maps.push(map);
    pooled.push(arithmetic.pool(map));
  };
  const outputs: Value[] = [];
  let value = arithmetic.convolve(arithmetic.normalise(pixels), stem);
  for (const [index, block] of blocks.entries()) {
    const expanded = block.expand ? arithmetic.convolve(value, block.expand) : value;
    const filtered = arithmetic.convolve(expanded, block.depthwise);
    if (pooledBlocks.includes(index)) pool(filtered);
    const projected = arithmetic.convolve(filtered, block.project);
    value = block.residual ? arithmetic.add(value, projected, block.name) : projected;
    outputs.push(value);
  }
  pool(arithmetic.convolve(value, head));
  return {
    pooled,
    outputOf: (graph: Graph, block: number): string => arithmetic.read(graph, outputs[block]),
    pooledMaps: (graph: Graph): string[] => maps.map((map) => arithmetic.read(graph, map)),
  };
}

export function convolutionAttributes({ shape, stride, depthwise, padsEvenly }: Convolution): Attributes {
  const sides: Attributes = padsEvenly ? { pads: Array(4).fill((shape[2] - 1) / 2) } : { auto_pad: 'SAME_UPPER' };
  const padding = shape[2] > 1 ? sides : {};
  return { kernel_shape: shape.slice(2), strides: [stride, stride], group: depthwise ? shape[0] : 1, ...padding };
}

export function floatArithmetic(graph: Graph, normalization?: Preprocessing): Arithmetic<string> {
  const convolve = (input: string, layer: Convolution): string => {
    const operands = [input, graph.constant(layer.kernel, layer.shape), graph.constant(layer.bias)];
    let output = graph.node('Conv', operands, convolutionAttributes(layer));
    if (layer.activation === 'relu6') output = graph.node('Clip', [output, graph.scalar(0), graph.scalar(6)]);
    if (layer.activation === 'silu') output = activate(graph, 'silu', output);
    if (!layer.gate) return output;
    const logits = layer.gate.reduce(convolve, graph.node('GlobalAveragePool', [output]));
    return graph.node('Mul', [output, graph.node('Sigmoid', [logits])]);
  };
  return {
    normalise(pixels: string): string {
      if (normalization) return normalisePixels(graph, pixels, normalization);
      const planes = graph.node('Transpose', [pixels], { perm: [0, 3, 1, 2] });
      return graph.node('DequantizeLinear', [planes, graph.scalar(1 / 128), graph.constant(Uint8Array.of(127), [])]);
    },
    convolve,
    add: (a: string, b: string): string => graph.node('Add', [a, b]),
    pool: (input: string): string => graph.node('Flatten', [graph.node('GlobalAveragePool', [input])]),
    read: (other: Graph, input: string): string => other.node('Transpose', [input], { perm: [0, 2, 3, 1] }),
  };
}
