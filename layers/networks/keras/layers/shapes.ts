import {
  axes,
  type Builders,
  type Context,
  channelsLast,
  planar,
  spatial,
  UnsupportedSetting,
  type Value,
  windowOf,
} from './builder.js';

const TO_THE_END: number = 2 ** 31;

function pool(context: Context): Value {
  const { graph, type, config } = context;
  const value = planar(graph, context.input);
  const window = windowOf(
    context,
    spatial(context, config.pool_size),
    spatial(context, config.strides ?? config.pool_size),
  );
  return { ...value, name: graph.node(type.startsWith('Max') ? 'MaxPool' : 'AveragePool', [value.name], window) };
}

function globalPool({ graph, type, config, input }: Context): Value {
  const value = planar(graph, input);
  const name = graph.node(type.includes('Max') ? 'GlobalMaxPool' : 'GlobalAveragePool', [value.name]);
  return config.keepdims ? { ...value, name } : { name: graph.node('Flatten', [name]), rank: 2, planar: false };
}

function reshape({ graph, input }: Context, shape: readonly number[]): Value {
  return {
    name: graph.node('Reshape', [channelsLast(graph, input).name, graph.integers([0, ...shape])]),
    rank: shape.length + 1,
    planar: false,
  };
}

function permute({ graph, config, input }: Context): Value {
  const value = channelsLast(graph, input);
  return { ...value, name: graph.node('Transpose', [value.name], { perm: [0, ...(config.dims as number[])] }) };
}

function repeat({ graph, config, input }: Context): Value {
  const row = graph.node('Unsqueeze', [input.name, graph.integers([1])]);
  return { name: graph.node('Tile', [row, graph.integers([1, Number(config.n), 1])]), rank: 3, planar: false };
}

/** The margins before and after each spatial axis. */
function marginsOf({ input }: Context, setting: unknown): [before: number[], after: number[]] {
  const pairs = (input.rank === 3 ? [setting] : setting) as readonly (readonly number[])[];
  return [pairs.map(([before]) => before), pairs.map(([, after]) => after)];
}

function pad(context: Context): Value {
  const { graph, config } = context;
  const value = planar(graph, context.input);
  const [before, after] = marginsOf(context, config.padding);
  return { ...value, name: graph.node('Pad', [value.name, graph.integers([0, 0, ...before, 0, 0, ...after])]) };
}

function crop(context: Context): Value {
  const { graph, config } = context;
  const value = planar(graph, context.input);
  const [before, after] = marginsOf(context, config.cropping);
  const bounds = [before, after.map((margin) => -margin || TO_THE_END), axes(2, value.rank)];
  return { ...value, name: graph.node('Slice', [value.name, ...bounds.map((numbers) => graph.integers(numbers))]) };
}

function resize(context: Context): Value {
  const { graph, type, config } = context;
  const { interpolation = 'nearest' } = config;
  if (interpolation !== 'nearest' && interpolation !== 'bilinear')
    throw new UnsupportedSetting(`${interpolation} interpolation`);
  if (config.crop_to_aspect_ratio || config.pad_to_aspect_ratio || config.antialias)
    throw new UnsupportedSetting('cropping, padding or antialiasing');
  const value = planar(graph, context.input);
  const target =
    type === 'Resizing'
      ? [
          '',
          graph.node(
            'Concat',
            [
              graph.node('Shape', [value.name], { end: 2 }),
              graph.integers([Number(config.height), Number(config.width)]),
            ],
            { axis: 0 },
          ),
        ]
      : [graph.constant(Float32Array.of(1, 1, ...spatial(context, config.size)))];
  const how = { mode: interpolation === 'nearest' ? 'nearest' : 'linear', nearest_mode: 'round_prefer_ceil' };
  return { ...value, name: graph.node('Resize', [value.name, '', ...target], how) };
}

export const SHAPES: Builders = [
  [/^(Max|Average)Pooling\dD$/, pool],
  [/^Global(Max|Average)Pooling\dD$/, globalPool],
  [/^Flatten$/, (context) => reshape(context, [-1])],
  [/^Reshape$/, (context) => reshape(context, context.config.target_shape as number[])],
  [/^Permute$/, permute],
  [/^RepeatVector$/, repeat],
  [/^ZeroPadding\dD$/, pad],
  [/^Cropping\dD$/, crop],
  [/^(UpSampling\dD|Resizing)$/, resize],
  // These act only in training.
  [
    /^(Identity|ActivityRegularization|(Spatial|Gaussian|Alpha)?Dropout(\dD)?|GaussianNoise|Random(Flip|Rotation|Zoom|Translation|Contrast|Brightness|Height|Width))$/,
    ({ input }) => input,
  ],
];
