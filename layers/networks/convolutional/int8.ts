import { ELEMENT_TYPES, type Graph } from '../onnx/graph.js';
import type { Architecture, Convolution } from './mobile-blocks.js';
import { type Arithmetic, convolutionAttributes } from './trunk.js';

/** The lowest and highest value to represent, by layer name. */
export type Ranges = Readonly<Record<string, readonly number[]>>;

interface Quantized {
  readonly name: string;
  readonly scale: number;
  readonly zero: number;
}

const PIXEL_GRID = { scale: 1 / 128, zero: 127 } as const;

/** Makes the stem take the bytes as they are. Its padding is then mid-grey, which is near the mean colour. */
export function foldNormalization({ normalization, ...layers }: Architecture): Architecture {
  if (!normalization) return layers;
  const { mean, deviation } = normalization;
  const [, inputs, height, width] = layers.stem.shape;
  const bias = layers.stem.bias.slice();
  const kernel = layers.stem.kernel.map((weight, at) => {
    const plane = Math.floor(at / (height * width));
    const channel = plane % inputs;
    if (channel >= mean.length) return 0;
    bias[Math.floor(plane / inputs)] += (weight * (PIXEL_GRID.zero - mean[channel])) / deviation[channel];
    return weight / deviation[channel] / PIXEL_GRID.scale;
  });
  return { ...layers, stem: { ...layers.stem, kernel, bias } };
}

/** Weights in int8 with a scale for each channel, activations in uint8. It is for networks with ReLU6 and no gates. */
export function int8Arithmetic(graph: Graph, ranges: Ranges): Arithmetic<Quantized> {
  const grid = ({ scale, zero }: Omit<Quantized, 'name'>): string[] => [
    graph.scalar(scale),
    graph.constant(Uint8Array.of(zero), []),
  ];
  const dequantize = (value: Quantized): string => graph.node('DequantizeLinear', [value.name, ...grid(value)]);
  const toFloat = (name: string): string => graph.node('Cast', [name], { to: ELEMENT_TYPES.float32 });
  const gridOf = (name: string): Omit<Quantized, 'name'> => {
    const [low, high] = ranges[name];
    const scale = (high - low) / 255;
    return { scale, zero: Math.round(-low / scale) };
  };
  return {
    normalise(pixels: string): Quantized {
      return { name: graph.node('Transpose', [pixels], { perm: [0, 3, 1, 2] }), ...PIXEL_GRID };
    },
    convolve(input: Quantized, layer: Convolution): Quantized {
      const { kernel, scales, bias } = quantizeWeights(layer, input.scale);
      const output = gridOf(layer.name);
      const weights = [
        graph.constant(kernel, layer.shape),
        graph.constant(scales),
        graph.constant(new Int8Array(scales.length)),
      ];
      const operands = [input.name, ...grid(input), ...weights, ...grid(output), graph.constant(bias)];
      return { name: graph.node('QLinearConv', operands, convolutionAttributes(layer)), ...output };
    },
    add(a: Quantized, b: Quantized, name: string): Quantized {
      const output = gridOf(name);
      const sum = graph.node('Add', [dequantize(a), dequantize(b)]);
      return { name: graph.node('QuantizeLinear', [sum, ...grid(output)]), ...output };
    },
    pool(input: Quantized): string {
      // A product with ones sums exactly, and costs less than converting the map to floats.
      const channelsLast = graph.node('Transpose', [input.name], { perm: [0, 2, 3, 1] });
      const channels = graph.node('Shape', [input.name], { start: 1, end: 2 });
      const shape = graph.node('Concat', [graph.integers([0, -1]), channels], { axis: 0 });
      const positions = graph.node('Reshape', [channelsLast, shape]);
      const area = graph.node('Shape', [positions], { start: 1, end: 2 });
      const ones = graph.node('Expand', [graph.constant(Uint8Array.of(1), [1, 1]), area]);
      const sums = toFloat(graph.node('Flatten', [graph.node('MatMulInteger', [ones, positions])]));
      // Only outputs of ReLU6 are pooled, and their zero point is 0.
      return graph.node('Mul', [sums, graph.node('Div', [graph.scalar(input.scale), toFloat(area)])]);
    },
    read(other: Graph, { name, scale, zero }: Quantized): string {
      const levels = other.node('Cast', [other.node('Transpose', [name], { perm: [0, 2, 3, 1] })], {
        to: ELEMENT_TYPES.float32,
      });
      return other.node('Mul', [other.node('Sub', [levels, other.scalar(zero)]), other.scalar(scale)]);
    },
  };
}

function quantizeWeights(
  layer: Convolution,
  inputScale: number,
): { kernel: Int8Array; scales: Float32Array; bias: Int32Array } {
  // Without VNNI, x86 adds two uint8 × int8 products in 16 bits, which holds them only while weights stay within ±64.
  // Depthwise kernels widen before they multiply.
  const limit = layer.depthwise ? 127 : 64;
  const perChannel = layer.kernel.length / layer.bias.length;
  const scales = layer.bias.map((bias, channel) => {
    const weights = layer.kernel.subarray(channel * perChannel, (channel + 1) * perChannel);
    const peak = weights.reduce((most, weight) => Math.max(most, Math.abs(weight)), 0);
    // A channel with almost no weights still needs a scale at which its bias fits 32 bits.
    return Math.max(peak / limit, Math.abs(bias) / inputScale / 2 ** 30, 1e-12);
  });
  return {
    kernel: Int8Array.from(layer.kernel, (weight, index) =>
      Math.round(weight / scales[Math.floor(index / perChannel)]),
    ),
    scales,
    bias: Int32Array.from(layer.bias, (bias, channel) => Math.round(bias / inputScale / scales[channel])),
  };
}
