import { InputError } from '../../errors.js';
import { quoted } from '../../wording.js';
import { Graph } from '../onnx/graph.js';
import { ACTIVATIONS } from './layers/activations.js';
import { type Builder, type Builders, channelsLast, UnsupportedSetting, type Value } from './layers/builder.js';
import { LINEAR } from './layers/linear.js';
import { MERGES } from './layers/merging.js';
import { NORMALIZATIONS } from './layers/normalization.js';
import { SHAPES } from './layers/shapes.js';
import type { Call, KerasModel, Layer, Operand, TensorRef, WeightSource } from './model.js';

export interface KerasSource {
  /** For messages. */
  readonly file: string;
  readonly model: KerasModel;
  readonly weightsOf: WeightSource;
  readonly version: number;
}

interface Conversion extends KerasSource {
  readonly graph: Graph;
}

const BUILDERS: Builders = [...LINEAR, ...ACTIVATIONS, ...NORMALIZATIONS, ...MERGES, ...SHAPES];

export const EXPORT_ADVICE = 'Export a SavedModel instead, with model.export("folder") in Keras, and name that folder.';

/** Converts a model, or its part up to the layer `cut`, which may be inside a nested model. */
export function kerasToOnnx(source: KerasSource, cut?: string): Uint8Array {
  const { file, model } = source;
  if (cut !== undefined && !namesIn(model).includes(cut)) {
    throw new InputError(
      `${file} has no layer "${cut}". From the end, its layers are ${quoted(namesIn(model).reverse(), 15)}.`,
    );
  }
  const graph = new Graph('graft/');
  const inputs = model.inputs.map(({ call: { layer } }): Value => {
    const shape = (layer.config.batch_shape ?? layer.config.batch_input_shape) as
      | readonly (number | null)[]
      | undefined;
    if (!shape)
      throw new InputError(
        `${file} does not say the shape of its input. Begin the model with keras.Input, and save it again.`,
      );
    const sizes = shape.map((size, axis) => (axis === 0 ? 'batch' : (size ?? `${layer.name}_${axis}`)));
    return { name: graph.input(layer.name, 'float32', sizes), rank: shape.length, planar: false };
  });
  const values = convert({ ...source, graph }, model, inputs, cut);
  const names =
    cut === undefined
      ? model.outputs.map(({ call, index }) => call.layer.name + (index > 0 ? `_${index}` : ''))
      : [cut];
  for (const [at, name] of names.entries())
    graph.output(names.indexOf(name) < at ? `${name}_${at}` : name, channelsLast(graph, values[at]).name);
  return graph.toBytes();
}

export function builderFor({ type }: Layer): Builder | undefined {
  return BUILDERS.find(([pattern]) => pattern.test(type))?.[1];
}

export function unconvertible(
  file: string,
  { name, type }: Layer,
  why: string = 'Graft does not convert that kind',
): InputError {
  return new InputError(`${file} cannot be converted at the layer "${name}" (${type}): ${why}. ${EXPORT_ADVICE}`);
}

function namesIn({ layers }: KerasModel): string[] {
  return layers.flatMap(({ name, type, model }) =>
    type === 'InputLayer' ? [] : [...(model ? namesIn(model) : []), name],
  );
}

// From the outputs backwards, so layers that they do not need are never converted.
function convert(conversion: Conversion, model: KerasModel, inputs: readonly Value[], cut?: string): readonly Value[] {
  const results = new Map<Call, readonly Value[]>(model.inputs.map(({ call }, at) => [call, [inputs[at]]]));
  const resultOf = (operand: Operand): Value => {
    if (typeof operand === 'number') return { name: conversion.graph.scalar(operand), rank: 0, planar: false };
    const { call, index } = operand;
    const values = results.get(call) ?? apply(conversion, call.layer, call.operands.map(resultOf));
    results.set(call, values);
    return values[index];
  };
  if (cut === undefined) return model.outputs.map(resultOf);
  const call = callsTo(model.outputs).find(
    ({ layer }) => layer.name === cut || (layer.model && namesIn(layer.model).includes(cut)),
  ) as Call;
  if (call.layer.name === cut) return [resultOf({ call, index: 0 })];
  return convert(conversion, call.layer.model as KerasModel, call.operands.map(resultOf), cut);
}

function callsTo(outputs: readonly TensorRef[]): Call[] {
  const calls = new Set(outputs.map(({ call }) => call));
  for (const { operands } of calls)
    for (const operand of operands) if (typeof operand !== 'number') calls.add(operand.call);
  return [...calls];
}

function apply(conversion: Conversion, layer: Layer, operands: readonly Value[]): readonly Value[] {
  if (layer.model) return convert(conversion, layer.model, operands);
  const { graph, file, weightsOf, version } = conversion;
  const build = builderFor(layer);
  if (!build) throw unconvertible(file, layer);
  try {
    if (layer.config.data_format === 'channels_first') throw new UnsupportedSetting('channels first');
    if (layer.config.lora_rank || /int[48]|float8/.test(JSON.stringify(layer.config.dtype ?? '')))
      throw new UnsupportedSetting('quantised or LoRA weights');
    return [build({ graph, ...layer, weights: weightsOf(layer), operands, input: operands[0], version })];
  } catch (error) {
    throw error instanceof UnsupportedSetting ? unconvertible(file, layer, `it has ${error.message}`) : error;
  }
}
