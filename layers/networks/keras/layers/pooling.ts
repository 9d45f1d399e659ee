import type { Config } from '../model.js';
import { axes, type Builders, type Context, channelsFirst, spatial, type Value, windowOf } from './builder.js';

export const POOLING_TYPES: RegExp = /^(Max|Average)Pooling\dD$/;

/** A pooling layer's window and strides along each spatial axis. */
export function poolingWindowOf({ type, config }: { type: string; config: Config }): {
  kernel: number[];
  strides: number[];
} {
  const input = { name: '', rank: Number(type.at(-2)) + 2, isChannelsFirst: true };
  return {
    kernel: spatial({ input }, config.pool_size),
    strides: spatial({ input }, config.strides ?? config.pool_size),
  };
}

/**
 * With 'same' padding and strides well beyond the window, the last pixels may be in no window. ONNX Runtime then takes
 * the padding to be negative and moves every window, where Keras pads nothing.
 */
export function mayShiftWindows(layer: { type: string; config: Config }): boolean {
  if (!POOLING_TYPES.test(layer.type) || layer.config.padding !== 'same') return false;
  const { kernel, strides } = poolingWindowOf(layer);
  return kernel.some((size) => size > 1) && kernel.some((size, axis) => strides[axis] > size + 1);
}

/** Cuts off the pixels after the last window. */
function trimmed(context: Context, value: Value): Value {
  const { graph } = context;
  const { kernel, strides } = poolingWindowOf(context);
  const lastPixel = graph.node('Sub', [graph.node('Shape', [value.name], { start: 2 }), graph.integers([1])]);
  const lastWindow = graph.node('Sub', [lastPixel, graph.node('Mod', [lastPixel, graph.integers(strides)])]);
  const starts = graph.integers(kernel.map(() => 0));
  const ends = graph.node('Add', [lastWindow, graph.integers(kernel)]);
  return { ...value, name: graph.node('Slice', [value.name, starts, ends, graph.integers(axes(2, value.rank))]) };
}

function pool(context: Context): Value {
  const { graph, type, converter } = context;
  const whole = channelsFirst(graph, context.input);
  // Converter 1 let the windows shift.
  const value = converter > 1 && mayShiftWindows(context) ? trimmed(context, whole) : whole;
  const { kernel, strides } = poolingWindowOf(context);
  const window = windowOf(context, kernel, strides);
  return { ...value, name: graph.node(type.startsWith('Max') ? 'MaxPool' : 'AveragePool', [value.name], window) };
}

function globalPool({ graph, type, config, input }: Context): Value {
  const value = channelsFirst(graph, input);
  const name = graph.node(type.includes('Max') ? 'GlobalMaxPool' : 'GlobalAveragePool', [value.name]);
  return config.keepdims
    ? { ...value, name }
    : { name: graph.node('Flatten', [name]), rank: 2, isChannelsFirst: false };
}

export const POOLINGS: Builders = [
  [POOLING_TYPES, pool],
  [/^Global(Max|Average)Pooling\dD$/, globalPool],
];
