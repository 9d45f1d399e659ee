import type { Weight } from '../../float-tensor.js';
import type { Graph } from '../../onnx/graph.js';
import type { Config, Converter } from '../model.js';

/** A tensor in the graph. */
export interface Value {
  readonly name: string;
  /** The number of axes, including the batch. A scalar has 0. */
  readonly rank: number;
  /**
   * Keras puts channels last, and ONNX's convolutions put them right after the batch. A value is transposed only when a
   * layer needs the other order.
   */
  readonly isChannelsFirst: boolean;
}

/** What a builder is given to convert one call of a Keras layer to ONNX nodes. */
export interface Context {
  readonly graph: Graph;
  readonly type: string;
  readonly config: Config;
  readonly isCustom?: boolean;
  /** What the layer was called with, as the file has it. */
  readonly args: Config;
  readonly weights: readonly Weight[];
  readonly operands: readonly Value[];
  /** The first operand. */
  readonly input: Value;
  /** Keras's major version. */
  readonly version: number;
  readonly converter: Converter;
  /** Set for a ZeroPadding layer that ONNX Runtime must not fold into the next layer. See `pad-folding.ts`. */
  readonly preventsFolding: boolean;
}

export type Builder = (context: Context) => Value;

/** Builders, each with a pattern for the class names that it converts. */
export type Builders = readonly (readonly [RegExp, Builder])[];

/** A layer has a setting that is not converted. The message completes "it has …". */
export class UnsupportedSetting extends Error {}

export function axes(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, at) => from + at);
}

export function channelsFirst(graph: Graph, value: Value): Value {
  if (value.isChannelsFirst || value.rank < 3) return value;
  return {
    ...value,
    isChannelsFirst: true,
    name: graph.node('Transpose', [value.name], { perm: [0, value.rank - 1, ...axes(1, value.rank - 1)] }),
  };
}

export function channelsLast(graph: Graph, value: Value): Value {
  if (!value.isChannelsFirst) return value;
  return {
    ...value,
    isChannelsFirst: false,
    name: graph.node('Transpose', [value.name], { perm: [0, ...axes(2, value.rank), 1] }),
  };
}

/** Translates a Keras axis, which assumes channels last, to the value's current order of axes. */
export function axisIn({ rank, isChannelsFirst }: Value, kerasAxis: number): number {
  const axis = (kerasAxis + rank) % rank;
  if (!isChannelsFirst || axis === 0) return axis;
  return axis === rank - 1 ? 1 : axis + 1;
}

/** A constant with a number for each channel, shaped to broadcast over `value`. */
export function perChannel(graph: Graph, value: Value, numbers: ArrayLike<number>): string {
  return graph.constant(Float32Array.from(numbers), [
    numbers.length,
    ...Array(value.isChannelsFirst ? value.rank - 2 : 0).fill(1),
  ]);
}

/** Expands a setting, such as `strides`, to one number for each spatial axis. */
export function spatial({ input }: Pick<Context, 'input'>, setting: unknown): number[] {
  return Array.isArray(setting) ? setting : Array(input.rank - 2).fill(setting ?? 1);
}

/** The ONNX attributes of a sliding window with TensorFlow's padding. */
export function windowOf(
  context: Context,
  kernel: readonly number[],
  strides: readonly number[],
  dilations: readonly number[] = kernel.map(() => 1),
): Record<string, string | readonly number[]> {
  const window = { kernel_shape: kernel, strides };
  const reach = kernel.map((size, axis) => (size - 1) * dilations[axis]);
  if (context.config.padding === 'causal') return { ...window, pads: [reach[0], 0] };
  if (context.config.padding !== 'same' || reach.every((pixels) => pixels === 0)) return window;
  // With a stride, the padding depends on the input's size.
  if (strides.some((stride) => stride > 1)) return { ...window, auto_pad: 'SAME_UPPER' };
  return { ...window, pads: [...reach.map((pixels) => pixels >> 1), ...reach.map((pixels) => (pixels + 1) >> 1)] };
}
