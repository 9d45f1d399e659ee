import { InputError } from '../../errors.js';
import type { Weight } from '../float-tensor.js';
import { Graph } from '../onnx/graph.js';
import { constantOf } from './config.js';
import { unconvertible } from './errors.js';
import { inlined } from './inline.js';
import { ACTIVATIONS } from './layers/activations.js';
import { type Builder, type Builders, channelsLast, UnsupportedSetting, type Value } from './layers/builder.js';
import { LINEAR } from './layers/linear.js';
import { MERGES } from './layers/merging.js';
import { NORMALIZATIONS } from './layers/normalization.js';
import { OPERATIONS } from './layers/operations.js';
import { POOLINGS } from './layers/pooling.js';
import { RESIZINGS } from './layers/resizing.js';
import { SHAPES } from './layers/shapes.js';
import { TRAINING_ONLY } from './layers/training-only.js';
import {
  type Call,
  type Converter,
  isTensor,
  type KerasModel,
  type Layer,
  type TensorRef,
  type WeightSource,
} from './model.js';
import { padsToKeepApart } from './pad-folding.js';
import { shapeMismatchOf } from './weight-shapes.js';

export interface KerasSource {
  /** The file's name in messages. */
  readonly file: string;
  readonly model: KerasModel;
  readonly weightsOf: WeightSource;
  /** Keras's major version. */
  readonly version: number;
}

interface ConversionState extends KerasSource {
  readonly converter: Converter;
  readonly graph: Graph;
  readonly unfoldedPads: ReadonlySet<Call>;
  /** The ONNX tensor of each input, and of each call that has been converted so far. */
  readonly values: ReadonlyMap<Call, Value>;
}

const BUILDERS: Builders = [
  ...LINEAR,
  ...ACTIVATIONS,
  ...NORMALIZATIONS,
  ...MERGES,
  ...OPERATIONS,
  ...POOLINGS,
  ...RESIZINGS,
  ...SHAPES,
  ...TRAINING_ONLY,
];

/** Converts a model, or only its layers up to `cut`, which may be inside a nested model. */
export function kerasToOnnx(source: KerasSource, cut?: string, converter: Converter = 2): Uint8Array {
  const { file, model } = source;
  const needed = inlined(model, file, cut);
  const graph = new Graph('graft/');
  const values = new Map(model.inputs.map(({ call }) => [call, inputOf(graph, call.layer, file)]));
  // Converter 1 let ONNX Runtime fold every Pad.
  const unfoldedPads = converter === 1 ? new Set<Call>() : padsToKeepApart(needed);
  const conversion = { ...source, converter, graph, unfoldedPads, values };
  for (const call of needed.calls) values.set(call, convert(conversion, call));
  const names =
    cut === undefined
      ? model.outputs.map(({ call, index }) => call.layer.name + (index > 0 ? `_${index}` : ''))
      : [cut];
  for (const [at, name] of names.entries()) {
    const value = channelsLast(graph, values.get(needed.outputs[at].call) as Value);
    graph.output(names.indexOf(name) < at ? `${name}_${at}` : name, value.name);
  }
  return graph.toBytes();
}

export function builderFor({ type }: Layer): Builder | undefined {
  return BUILDERS.find(([pattern]) => pattern.test(type))?.[1];
}

/**
 * Detects an operation that has a merging layer's name but another meaning, such as `keras.ops.average` over an axis.
 * The result completes the sentence "it has …".
 */
export function unsupportedMergeOf({ layer: { type, config }, args = {} }: Call): string | undefined {
  if (type === 'Average' && 'axis' in config) return 'an axis to average over';
  const hasConstant = Array.isArray(args[0]) && !constantOf(args[0]) && args[0].some(constantOf);
  return hasConstant ? 'a constant in its list of inputs' : undefined;
}

function inputOf(graph: Graph, { name, config }: Layer, file: string): Value {
  const shape = (config.batch_shape ?? config.batch_input_shape) as readonly (number | null)[] | undefined;
  if (!shape)
    throw new InputError(
      `${file} does not say the shape of its input. Begin the model with keras.Input, and save it again.`,
    );
  const sizes = shape.map((size, axis) => (axis === 0 ? 'batch' : (size ?? `${name}_${axis}`)));
  return { name: graph.input(name, 'float32', sizes), rank: shape.length, isChannelsFirst: false };
}

function convert(conversion: ConversionState, call: Call): Value {
  const { graph, file, weightsOf, version, converter, unfoldedPads } = conversion;
  const { layer, args = {} } = call;
  const build = builderFor(layer);
  if (!build) throw unconvertible(file, layer);
  try {
    if (layer.config.data_format === 'channels_first') throw new UnsupportedSetting('channels first');
    if (layer.config.lora_rank || /int[48]|float8/.test(JSON.stringify(layer.config.dtype ?? '')))
      throw new UnsupportedSetting('quantised or LoRA weights');
    const weights = weightsOf(layer);
    // Converter 1 made neither check.
    const fault =
      converter === 1
        ? undefined
        : (unsupportedMergeOf(call) ??
          shapeMismatchOf(
            layer,
            weights.map(({ shape }) => shape),
          ));
    if (fault) throw new UnsupportedSetting(fault);
    const operands = operandsOf(conversion, call);
    const preventsFolding = unfoldedPads.has(call);
    return build({ graph, ...layer, args, weights, operands, input: operands[0], version, converter, preventsFolding });
  } catch (error) {
    throw error instanceof UnsupportedSetting ? unconvertible(file, layer, `it has ${error.message}`) : error;
  }
}

function operandsOf({ graph, values }: ConversionState, { operands }: Call): Value[] {
  const tensorOf = ({ call }: TensorRef): Value => values.get(call) as Value;
  const rank = Math.max(...operands.filter(isTensor).map((operand) => tensorOf(operand).rank));
  return operands.map((operand) => (isTensor(operand) ? tensorOf(operand) : constantIn(graph, operand, rank)));
}

/** As in NumPy, an array with fewer axes than the tensor that it meets gains them at the front. */
function constantIn(graph: Graph, { shape, values }: Weight, rank: number): Value {
  if (shape.length === 0) return { name: graph.scalar(values[0]), rank: 0, isChannelsFirst: false };
  if (shape.length > rank) throw new UnsupportedSetting('a constant with more axes than its input');
  return {
    name: graph.constant(values, [...Array(rank - shape.length).fill(1), ...shape]),
    rank,
    isChannelsFirst: false,
  };
}
