import { transposed, type Weight } from '../../float-tensor.js';
import { ELEMENT_TYPES } from '../../onnx/graph.js';
import { activated } from './activations.js';
import {
  axes,
  type Builders,
  type Context,
  channelsFirst,
  channelsLast,
  spatial,
  UnsupportedSetting,
  type Value,
  windowOf,
} from './builder.js';

function dense(context: Context): Value {
  const {
    graph,
    weights: [kernel, bias],
  } = context;
  const value = channelsLast(graph, context.input);
  const product = graph.node('MatMul', [value.name, graph.constant(kernel.values, kernel.shape)]);
  return activated(context, {
    ...value,
    name: bias ? graph.node('Add', [product, graph.constant(bias.values)]) : product,
  });
}

function embedding({ graph, config, input, weights: [table] }: Context): Value {
  if (config.mask_zero) throw new UnsupportedSetting('mask_zero');
  const indices = graph.node('Cast', [channelsLast(graph, input).name], { to: ELEMENT_TYPES.int64 });
  return {
    name: graph.node('Gather', [graph.constant(table.values, table.shape), indices]),
    rank: input.rank + 1,
    isChannelsFirst: false,
  };
}

// A Keras kernel has the spatial axes first and then two channel axes. ONNX has the channel axes first, and swapped.
function operandsOf({ graph }: Context, input: Value, kernel: Weight, bias?: Weight): string[] {
  const rank = kernel.shape.length;
  const { values, shape } = transposed(kernel, [rank - 1, rank - 2, ...axes(0, rank - 2)]);
  return [
    channelsFirst(graph, input).name,
    graph.constant(values, shape),
    ...(bias ? [graph.constant(bias.values)] : []),
  ];
}

function convolve(context: Context, kernel: Weight, bias: Weight | undefined, group: number): Value {
  const { graph, config, input } = context;
  const dilations = spatial(context, config.dilation_rate);
  const window = windowOf(context, kernel.shape.slice(0, -2), spatial(context, config.strides), dilations);
  return {
    rank: input.rank,
    isChannelsFirst: true,
    name: graph.node('Conv', operandsOf(context, input, kernel, bias), { ...window, dilations, group }),
  };
}

function convolveEachChannel(context: Context, { shape, values }: Weight, bias?: Weight): Value {
  const [channels, multiplier] = shape.slice(-2);
  return convolve(context, { shape: [...shape.slice(0, -2), 1, channels * multiplier], values }, bias, channels);
}

function separable(context: Context): Value {
  const [depthwise, pointwise, bias] = context.weights;
  const filtered = convolveEachChannel(context, depthwise);
  return activated(context, {
    ...filtered,
    name: context.graph.node('Conv', operandsOf(context, filtered, pointwise, bias)),
  });
}

function convolveTransposed(context: Context): Value {
  const {
    graph,
    config,
    input,
    weights: [kernel, bias],
  } = context;
  if (config.output_padding || spatial(context, config.dilation_rate).some((rate) => rate > 1))
    throw new UnsupportedSetting('output_padding or a dilation');
  const strides = spatial(context, config.strides);
  const overlap = strides.map((stride, axis) => kernel.shape[axis] - stride);
  const cut = overlap.map((pixels) => (config.padding === 'same' ? Math.max(pixels, 0) : 0));
  const pads = [...cut.map((pixels) => pixels >> 1), ...cut.map((pixels) => (pixels + 1) >> 1)];
  const attributes = { strides, pads, output_padding: overlap.map((pixels) => Math.max(-pixels, 0)) };
  return activated(context, {
    rank: input.rank,
    isChannelsFirst: true,
    name: graph.node('ConvTranspose', operandsOf(context, input, kernel, bias), attributes),
  });
}

export const LINEAR: Builders = [
  [/^Dense$/, dense],
  [/^Embedding$/, embedding],
  [
    /^Conv\dD$/,
    (context) =>
      activated(context, convolve(context, context.weights[0], context.weights[1], Number(context.config.groups ?? 1))),
  ],
  [
    /^DepthwiseConv\dD$/,
    (context) => activated(context, convolveEachChannel(context, context.weights[0], context.weights[1])),
  ],
  [/^SeparableConv\dD$/, separable],
  [/^Conv\dDTranspose$/, convolveTransposed],
];
