import { type Builders, type Context, channelsFirst, spatial, UnsupportedSetting, type Value } from './builder.js';

function targetOf({ graph, config }: Context): string {
  return graph.integers([Number(config.height), Number(config.width)]);
}

// An image's size may be known only at run time, so the graph computes with it.
function sizeOf({ graph }: Context, image: Value): string {
  return graph.node('Shape', [image.name], { start: 2 });
}

function resize({ graph }: Context, image: Value, interpolation: unknown, target: readonly string[]): Value {
  if (interpolation !== 'nearest' && interpolation !== 'bilinear')
    throw new UnsupportedSetting(`${interpolation} interpolation`);
  const how = { mode: interpolation === 'nearest' ? 'nearest' : 'linear', nearest_mode: 'round_prefer_ceil' };
  return { ...image, name: graph.node('Resize', [image.name, '', ...target], how) };
}

function resizeToTarget(context: Context, image: Value, interpolation: unknown): Value {
  const { graph } = context;
  const shape = graph.node('Concat', [graph.node('Shape', [image.name], { end: 2 }), targetOf(context)], { axis: 0 });
  return resize(context, image, interpolation, ['', shape]);
}

/** The largest height and width that fit in the image and have the target's proportions, as in Keras's `smart_resize`. */
function proportionalSize(context: Context, image: Value): string {
  const { graph } = context;
  const swapped = (pair: string): string => graph.node('Gather', [pair, graph.integers([1, 0])]);
  const size = sizeOf(context, image);
  const target = targetOf(context);
  const scaled = graph.node('Div', [graph.node('Mul', [swapped(size), target]), swapped(target)]);
  return graph.node('Max', [graph.node('Min', [size, scaled]), graph.integers([1])]);
}

function middleOf(context: Context, image: Value, size: string): Value {
  const { graph } = context;
  const starts = graph.node('Div', [graph.node('Sub', [sizeOf(context, image), size]), graph.integers([2])]);
  const ends = graph.node('Add', [starts, size]);
  return { ...image, name: graph.node('Slice', [image.name, starts, ends, graph.integers([2, 3])]) };
}

function upSampling(context: Context): Value {
  const { graph, config } = context;
  const image = channelsFirst(graph, context.input);
  const scales = graph.constant(Float32Array.of(1, 1, ...spatial(context, config.size)));
  return resize(context, image, config.interpolation ?? 'nearest', [scales]);
}

function resizing(context: Context): Value {
  const { graph, config } = context;
  if (config.pad_to_aspect_ratio || config.antialias) throw new UnsupportedSetting('padding or antialiasing');
  const whole = channelsFirst(graph, context.input);
  const image = config.crop_to_aspect_ratio ? middleOf(context, whole, proportionalSize(context, whole)) : whole;
  return resizeToTarget(context, image, config.interpolation ?? 'nearest');
}

function imageToCrop({ graph, config, input, isCustom }: Context): Value {
  if (isCustom || input.rank !== 4 || typeof config.height !== 'number' || typeof config.width !== 'number')
    throw new UnsupportedSetting("other inputs or settings than Keras's layer of that name");
  return channelsFirst(graph, input);
}

/** An image that is too small for the crop is cut to its proportions and enlarged. */
function centerCrop(context: Context): Value {
  const { graph } = context;
  const image = imageToCrop(context);
  const target = targetOf(context);
  const leastSpare = graph.node('ReduceMin', [graph.node('Sub', [sizeOf(context, image), target])]);
  const isTooSmall = graph.node('Less', [leastSpare, graph.integers([0])]);
  const size = graph.node('Where', [isTooSmall, proportionalSize(context, image), target]);
  return resizeToTarget(context, middleOf(context, image, size), 'bilinear');
}

function randomCrop(context: Context): Value {
  // At inference, RandomCrop resizes in Keras 2 and 3.5, crops in 3.7, and from 3.8 leaves the image's size unchanged.
  if (context.version > 2)
    throw new UnsupportedSetting('no one meaning outside training in Keras 3, so put a CenterCrop in its place');
  const image = imageToCrop(context);
  return resizeToTarget(context, middleOf(context, image, proportionalSize(context, image)), 'bilinear');
}

export const RESIZINGS: Builders = [
  [/^UpSampling\dD$/, upSampling],
  [/^Resizing$/, resizing],
  [/^CenterCrop$/, centerCrop],
  [/^RandomCrop$/, randomCrop],
];
