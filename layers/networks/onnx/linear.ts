import { ELEMENT_TYPES, type Graph } from './graph.js';

/** A layer whose weights are in a graph. It adds its nodes to that graph, or to an addition to it. */
export type Layer = (graph: Graph, input: string) => string;

/** As PyTorch stores a linear layer. */
export interface Linear {
  /** A row for each output. */
  readonly weight: Float32Array;
  readonly bias: Float32Array;
}

// Without VNNI, x86 adds two uint8 × int8 products in 16 bits, which holds them only while weights stay within ±64.
const MAX_WEIGHT = 64;
// The byte that stands for zero: in the middle, or low for inputs that are never far below zero.
const ZERO_POINTS = { signed: 128, floored: 32 } as const;
// Keeps a row of zeros from being divided by zero.
const LEAST_SCALE = 1e-12;

/** From [rows, inputs] to [rows, outputs]. */
export function floatLinear(owner: Graph, { weight, bias }: Linear): Layer {
  const constants = [owner.constant(weight, [bias.length, weight.length / bias.length]), owner.constant(bias)];
  return (graph, input) => graph.node('Gemm', [input, ...constants], { transB: 1 });
}

/**
 * The same in 8 bits. Each row of the input gets its own scale, so that no image affects another in its batch, as it
 * would with DynamicQuantizeLinear. `floor` is a negative number that no input is below, where there is one.
 */
export function int8Linear(owner: Graph, linear: Linear, floor?: number): Layer {
  const { levels, scales } = quantised(linear);
  const weight = owner.constant(levels, [levels.length / scales.length, scales.length]);
  const weightScales = owner.constant(scales);
  const bias = owner.constant(linear.bias);
  const zeroPoint = floor === undefined ? ZERO_POINTS.signed : ZERO_POINTS.floored;
  return (graph, input) => {
    const lastAxis = graph.integers([1]);
    const magnitudes = floor === undefined ? graph.node('Abs', [input]) : input;
    const largest = graph.node('ReduceMax', [magnitudes, lastAxis], { keepdims: 0 });
    const rowScales = graph.node('Max', [
      graph.node('Div', [largest, graph.scalar(255 - zeroPoint)]),
      graph.scalar(floor === undefined ? LEAST_SCALE : -floor / zeroPoint),
    ]);
    const zero = graph.constant(Uint8Array.of(zeroPoint), []);
    const zeros = graph.node('Expand', [zero, graph.node('Shape', [rowScales])]);
    const bytes = graph.node('QuantizeLinear', [input, rowScales, zeros], { axis: 0 });
    const sums = graph.node('Cast', [graph.node('MatMulInteger', [bytes, weight, zero])], {
      to: ELEMENT_TYPES.float32,
    });
    const scaled = graph.node('Mul', [sums, weightScales]);
    return graph.node('Add', [graph.node('Mul', [scaled, graph.node('Unsqueeze', [rowScales, lastAxis])]), bias]);
  };
}

/** The weights with a column for each output, and each column's scale. */
function quantised({ weight, bias }: Linear): { levels: Int8Array; scales: Float32Array } {
  const outputs = bias.length;
  const inputs = weight.length / bias.length;
  const levels = new Int8Array(weight.length);
  const scales = new Float32Array(outputs);
  for (let output = 0; output < outputs; output++) {
    const row = weight.subarray(output * inputs, (output + 1) * inputs);
    let largest = 0;
    for (let at = 0; at < inputs; at++) largest = Math.max(largest, Math.abs(row[at]));
    scales[output] = Math.max(largest / MAX_WEIGHT, LEAST_SCALE);
    const scale = scales[output];
    for (let at = 0; at < inputs; at++) levels[at * outputs + output] = Math.floor(row[at] / scale + 0.5);
  }
  return { levels, scales };
}

/** Multiplies each output by its factor, in place. */
export function scaleOutputs(linear: Linear, factorOf: (output: number) => number): Linear {
  const { weight, bias } = linear;
  const inputs = weight.length / bias.length;
  for (let output = 0; output < bias.length; output++) {
    const factor = factorOf(output);
    bias[output] *= factor;
    for (let at = output * inputs; at < (output + 1) * inputs; at++) weight[at] *= factor;
  }
  return linear;
}
