import type { Call, Config, KerasModel, Layer, Operand, TensorRef } from './model.js';

/** A layer or a model as Keras 2 and 3 serialise it. */
export interface Serialized {
  readonly class_name: string;
  readonly name?: string;
  readonly config: Config;
  readonly inbound_nodes?: readonly unknown[];
  readonly build_config?: Config;
}

/** A layer's name, which of its calls, and which of that call's outputs. */
type History = readonly [layer: string, call: number, index: number];

export function parseKerasModel(serialized: Serialized): KerasModel {
  // Before Keras 2.2, a Sequential's config was the list of its layers.
  const entries = (
    Array.isArray(serialized.config) ? serialized.config : serialized.config.layers
  ) as readonly Serialized[];
  return 'output_layers' in serialized.config
    ? functional(serialized.config, entries)
    : sequential(serialized, entries);
}

export function isModel({ config }: Serialized): boolean {
  return Array.isArray(config) || Array.isArray(config.layers);
}

function layerOf(entry: Serialized): Layer {
  const name = String(entry.name ?? entry.config.name);
  return {
    name,
    type: entry.class_name,
    config: entry.config,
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
  const nodes = entries.map(({ inbound_nodes = [] }) => inbound_nodes.map(operandsIn));
  const [inputs, outputs] = [historiesIn(config.input_layers), historiesIn(config.output_layers)];
  // Some versions count a nested model's calls from 1.
  const mentions = [...nodes.flat(2), ...outputs].filter((operand) => typeof operand !== 'number');
  const firstCallOf = (name: string): number =>
    Math.min(...mentions.filter(([layer]) => layer === name).map(([, call]) => call));

  const calls = new Map<string, Call>();
  const resolve = ([name, number, index]: History): TensorRef => {
    const at = layers.findIndex((layer) => layer.name === name);
    const node = nodes[at][number - (layers[at].model ? firstCallOf(name) : 0)] ?? [];
    const call = calls.get(`${number} ${name}`) ?? {
      layer: layers[at],
      operands: node.map((operand): Operand => (typeof operand === 'number' ? operand : resolve(operand))),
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

function operandsIn(node: unknown): (History | number)[] {
  const found = (value: unknown): (History | number)[] => (typeof value === 'number' ? [value] : historiesIn(value));
  if (!Array.isArray(node)) {
    const { args = [], kwargs = {} } = node as { args?: readonly unknown[]; kwargs?: Config };
    return [...args.flatMap(found), ...historiesIn({ ...kwargs, mask: undefined })];
  }
  if (!isHistory(node)) return node.filter(isHistory);
  // Keras 2's call of a TensorFlow operation: the first operand, or a constant in its place, and then the second by name.
  const [name, , constant, kwargs] = node as readonly [string, number, number, Config?];
  return [name === '_CONSTANT_VALUE' ? constant : (node.slice(0, 3) as unknown as History), ...found(kwargs?.y)];
}
