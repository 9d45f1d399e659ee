import { InputError } from '../../errors.js';
import { requireJsonLimits } from '../../json.js';
import type { Weight } from '../float-tensor.js';
import { EXPORT_ADVICE } from './errors.js';
import type { Call, Config, KerasModel, Layer, Operand, TensorRef } from './model.js';

/** A layer or a model as Keras 2 and 3 serialise it. */
export interface Serialized {
  readonly class_name: string;
  readonly module?: string | null;
  readonly name?: string;
  readonly config: Config;
  readonly inbound_nodes?: readonly unknown[];
  readonly build_config?: Config;
}

/**
 * Keras's reference to a tensor (`keras_history`): the layer's name, the index of its call, and the index of that
 * call's output.
 */
type History = readonly [layer: string, call: number, index: number];

/** One call of a layer. */
interface Node {
  readonly operands: readonly (History | Weight)[];
  readonly args?: Config;
}

export function parseModelJson(json: string, file: string): KerasModel {
  requireJsonLimits(json, file);
  // Python's json writes Infinity and NaN unquoted, for example in a compile config, which is not valid JSON.
  const serialized: Serialized = JSON.parse(json.replace(/(?<=: )(-?Infinity|NaN)(?=[,}])/g, 'null'));
  if (isModel(serialized)) return parseKerasModel(serialized);
  throw new InputError(
    `${file} holds a subclassed model (${serialized.class_name}), whose layers are joined by Python code. ${EXPORT_ADVICE}`,
  );
}

function parseKerasModel(serialized: Serialized): KerasModel {
  // Before Keras 2.2, a Sequential's config was the list of its layers.
  const entries = (
    Array.isArray(serialized.config) ? serialized.config : serialized.config.layers
  ) as readonly Serialized[];
  return 'output_layers' in serialized.config
    ? functional(serialized.config, entries)
    : sequential(serialized, entries);
}

function isModel({ config }: Serialized): boolean {
  return Array.isArray(config) || Array.isArray(config.layers);
}

export function layerOf(entry: Serialized): Layer {
  const name = String(entry.name ?? entry.config.name);
  return {
    name,
    // Keras 2 registers one of its own layers under this prefix.
    type: entry.class_name.replace(/^Custom>(?=CustomScaleLayer$)/, ''),
    config: entry.config,
    isCustom: entry.module === undefined ? undefined : !/^(tf_)?keras\b/.test(entry.module ?? ''),
    model: isModel(entry) ? parseKerasModel(entry) : undefined,
  };
}

function sequential({ config, build_config }: Serialized, entries: readonly Serialized[]): KerasModel {
  const layers = entries.map(layerOf);
  const [first] = layers;
  const shape =
    first.config.batch_input_shape ??
    config.build_input_shape ??
    build_config?.input_shape ??
    first.model?.inputs[0].call.layer.config.batch_input_shape;
  const source =
    first.type === 'InputLayer' ? first : { name: 'input', type: 'InputLayer', config: { batch_input_shape: shape } };
  const input: TensorRef = { call: { layer: source, operands: [] }, index: 0 };
  const output = layers
    .filter((layer) => layer !== source)
    .reduce((operand: TensorRef, layer) => ({ call: { layer, operands: [operand] }, index: 0 }), input);
  return { layers, inputs: [input], outputs: [output] };
}

function functional(config: Config, entries: readonly Serialized[]): KerasModel {
  const layers = entries.map(layerOf);
  const nodes = entries.map(({ inbound_nodes = [] }) => inbound_nodes.map(nodeOf));
  const inputs = historiesIn(config.input_layers);
  const outputs = historiesIn(config.output_layers);
  // Some versions count a nested model's calls from 1.
  const mentions = [...nodes.flat().flatMap(({ operands }) => operands), ...outputs].filter(isHistory);
  const firstCallOf = (name: string): number =>
    Math.min(...mentions.filter(([layer]) => layer === name).map(([, call]) => call));

  const calls = new Map<string, Call>();
  const resolve = ([name, number, index]: History): TensorRef => {
    const at = layers.findIndex((layer) => layer.name === name);
    const node = nodes[at][number - (layers[at].model ? firstCallOf(name) : 0)] ?? { operands: [] };
    const call = calls.get(`${number} ${name}`) ?? {
      layer: layers[at],
      operands: node.operands.map((operand): Operand => (isHistory(operand) ? resolve(operand) : operand)),
      args: node.args,
    };
    calls.set(`${number} ${name}`, call);
    return { call, index };
  };
  return { layers, inputs: inputs.map(resolve), outputs: outputs.map(resolve) };
}

function isHistory(value: unknown): value is History {
  return Array.isArray(value) && typeof value[0] === 'string' && typeof value[1] === 'number';
}

// Keras 3 wraps each history in an object; both versions nest them in lists and dictionaries.
function historiesIn(value: unknown): History[] {
  if (isHistory(value)) return [value];
  if (typeof value !== 'object' || value === null) return [];
  return Object.values(value).flatMap(historiesIn);
}

/**
 * Reads a constant from a number, nested lists of numbers, or Keras 3's serialised array. Undefined for anything else.
 */
export function constantOf(value: unknown): Weight | undefined {
  const array = (value as { config?: { value?: unknown } } | null | undefined)?.config?.value ?? value;
  const numbers = [array].flat(8);
  if (numbers.length === 0 || numbers.some((each) => typeof each !== 'number')) return undefined;
  const shape: number[] = [];
  for (let level = array; Array.isArray(level); level = level[0]) shape.push(level.length);
  return { shape, values: Float32Array.from(numbers as number[]) };
}

function operandsIn(argument: unknown): (History | Weight)[] {
  const constant = constantOf(argument);
  return constant ? [constant] : historiesIn(argument);
}

function nodeOf(node: unknown): Node {
  if (!Array.isArray(node)) {
    const { args = [], kwargs = {} } = node as { args?: readonly unknown[]; kwargs?: Config };
    return {
      operands: [...args.flatMap(operandsIn), ...historiesIn({ ...kwargs, mask: undefined })],
      args: { ...Object.fromEntries(args.entries()), ...kwargs },
    };
  }
  if (!isHistory(node)) return { operands: node.filter(isHistory) };
  // Keras 2's call of a TensorFlow operation: the first operand, or a constant in its place, and then the rest by name.
  const [name, , constant, args] = node as readonly [string, number, unknown, Config?];
  const first = name === '_CONSTANT_VALUE' ? constant : node.slice(0, 3);
  return { operands: [first, args?.y ?? args?.bias].flatMap(operandsIn), args };
}
