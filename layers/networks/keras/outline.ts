import type { Weight } from '../float-tensor.js';
import {
  type Arithmetic,
  average,
  type Outline,
  type PixelStep,
  type Scaling,
  scaleBy,
  standardise,
  UNCHANGED,
} from '../implied-input.js';
import { constantOf } from './config.js';
import { inlined } from './inline.js';
import { isTrainingOnly } from './layers/training-only.js';
import { type Call, isTensor, type KerasModel, leavesOf, type WeightSource } from './model.js';

// By the name of a layer's class or, in Keras 2, of the TensorFlow function that it wraps.
const MOVES_PIXELS: RegExp =
  /^(Resizing|CenterCrop|RandomCrop|Cropping2D|ZeroPadding2D|Reshape|Permute|GetItem|Stack|Concatenate|Cast|cast|__operators__\.getitem)$/;
const ARITHMETIC: readonly (readonly [RegExp, Arithmetic])[] = [
  [/^(Add|__operators__\.add|math\.add|nn\.bias_add)$/, 'add'],
  [/^(Subtract|math\.subtract)$/, 'subtract'],
  [/^(Multiply|math\.multiply)$/, 'multiply'],
  [/^(Divide|TrueDivide|math\.truediv)$/, 'divide'],
];

export function outlineKeras(model: KerasModel, weightsOf: WeightSource): Outline<Call> {
  const { calls } = inlined(model, 'the model');
  const input = model.inputs[0].call;
  const { batch_shape, batch_input_shape, dtype } = input.layer.config;
  const shape = batch_shape ?? batch_input_shape;
  return {
    input: Array.isArray(shape) && shape.length !== 4 ? undefined : input,
    takesBytes: dtype === 'uint8',
    names: model.layers.flatMap(leavesOf).map(({ name }) => name),
    stepsAfter: (source: Call): PixelStep<Call>[] =>
      calls
        .filter(({ operands }) => operands.some((operand) => isTensor(operand) && operand.call === source))
        .flatMap((call) => {
          const scaling = findScaling(call, weightsOf);
          return scaling ? [{ ...scaling, result: call }] : [];
        }),
  };
}

function findScaling({ layer, operands }: Call, weightsOf: WeightSource): Scaling | undefined {
  const { type, config } = layer;
  const kind = type.endsWith('OpLambda') ? String(config.function) : type;
  if (MOVES_PIXELS.test(kind) || isTrainingOnly(layer)) return UNCHANGED;
  const readSetting = (name: string): ArrayLike<number> | undefined => constantOf(config[name])?.values;
  if (kind === 'Rescaling')
    return { scale: average(readSetting('scale') ?? [1]), offset: average(readSetting('offset') ?? [0]) };
  if (kind === 'Normalization' && !config.invert) {
    const [means, variances] = weightsOf(layer);
    return standardise(means?.values ?? readSetting('mean'), variances?.values ?? readSetting('variance'));
  }
  if (kind === 'BatchNormalization') {
    const [means, variances] = weightsOf(layer).slice(-2);
    return standardise(means?.values, variances?.values);
  }
  const operation = ARITHMETIC.find(([pattern]) => pattern.test(kind))?.[1];
  const constant = operands.find((operand): operand is Weight => !isTensor(operand));
  return operation && scaleBy(operation, constant?.values, isTensor(operands[0]));
}
