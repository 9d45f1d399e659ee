import type { Weight } from '../float-tensor.js';

/** A layer's `get_config()`. */
export type Config = Readonly<Record<string, unknown>>;

export interface Layer {
  readonly name: string;
  /** Keras's class name, such as Conv2D. */
  readonly type: string;
  readonly config: Config;
  /** Whether the class is the user's own, not Keras's. Undefined in a `.h5` file, which does not say. */
  readonly isCustom?: boolean;
  /** Set on a model that is nested in another. */
  readonly model?: KerasModel;
}

/** The result of one call of a layer. An input is a call with no operands. */
export interface Call {
  readonly layer: Layer;
  readonly operands: readonly Operand[];
  /** The call's arguments as the file stores them: by name, and in Keras 3 also by position. */
  readonly args?: Config;
}

export interface TensorRef {
  readonly call: Call;
  /** Above 0 only for a nested model with several outputs. */
  readonly index: number;
}

/** Arithmetic written with operators, as in `x / 255`, has constants among its operands. */
export type Operand = TensorRef | Weight;

export function isTensor(operand: Operand): operand is TensorRef {
  return 'call' in operand;
}

/**
 * The version of the conversion. Version 2 is correct. Version 1 has known faults, and is kept for the models whose
 * heads were trained on its features.
 */
export type Converter = 1 | 2;

/** A graph of Keras layers. It is parsed from a user's file, or built in code for the five Keras Applications. */
export interface KerasModel {
  /** In Keras's own order, by which its files match weights to layers. */
  readonly layers: readonly Layer[];
  readonly inputs: readonly TensorRef[];
  readonly outputs: readonly TensorRef[];
}

/** A layer's weights, in Keras's order. */
export type WeightSource = (layer: Layer) => readonly Weight[];

/** The layers that are not models, at any depth. */
export function leavesOf(layer: Layer): Layer[] {
  return layer.model ? layer.model.layers.flatMap(leavesOf) : [layer];
}

/** How many weights a layer has that training changes, and how many that it does not. */
export function weightCounts({ type, config }: Layer): readonly [trainable: number, fixed: number] {
  const count = (...flags: readonly unknown[]): number => flags.filter((flag) => flag !== false).length;
  if (/^(Dense|(Depthwise)?Conv\dD(Transpose)?)$/.test(type)) return [1 + count(config.use_bias), 0];
  if (/^SeparableConv\dD$/.test(type)) return [2 + count(config.use_bias), 0];
  if (/^(Batch|Layer)Normalization$/.test(type)) return [count(config.scale, config.center), type[0] === 'B' ? 2 : 0];
  if (type === 'Normalization') return [0, (config.mean ?? undefined) === undefined ? 3 : 0];
  if (type === 'LayerScale') return ['projection_dim' in config ? 1 : 0, 0];
  return [type === 'PReLU' || type === 'Embedding' ? 1 : 0, 0];
}
