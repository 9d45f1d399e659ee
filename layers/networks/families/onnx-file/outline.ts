import type { GraphProto, NodeProto, TensorProto } from 'onnx-buf';
import {
  type Arithmetic,
  type Outline,
  type PixelStep,
  type Scaling,
  scaleBy,
  standardise,
  UNCHANGED,
} from '../../implied-input.js';

// Values of TensorProto.DataType.
const FLOAT = 1;
const UINT8 = 2;

const MOVES_PIXELS: RegExp =
  /^(Identity|Cast|Transpose|Reshape|Squeeze|Unsqueeze|Resize|Pad|Slice|Gather|Split|Concat|Dropout)$/;
const KEEPS_VALUES: RegExp = /^(Identity|Cast|Reshape|Unsqueeze)$/;
const ARITHMETIC: Readonly<Record<string, Arithmetic>> = {
  Add: 'add',
  Sub: 'subtract',
  Mul: 'multiply',
  Div: 'divide',
};

export function outlineOnnx(graph: GraphProto): Outline<string> {
  const constants = new Set(graph.initializer.map(({ name }) => name));
  const input = graph.input.find(({ name }) => !constants.has(name));
  const type = input?.type?.value.case === 'tensorType' ? input.type.value.value : undefined;
  // A network that declares no shape is run on images too.
  const rank = type?.shape?.dim.length || 4;
  return {
    input: rank === 4 ? input?.name : undefined,
    takesBytes: type?.elemType === UINT8,
    names: graph.node.flatMap(({ name, output }) => [name, ...output]),
    stepsAfter: (tensor: string): PixelStep<string>[] =>
      graph.node
        .filter((node) => node.input.includes(tensor))
        .flatMap((node) => {
          const scaling = findScaling(graph, node, tensor);
          return scaling ? node.output.map((result) => ({ ...scaling, result })) : [];
        }),
  };
}

function findScaling(graph: GraphProto, { opType, input }: NodeProto, pixels: string): Scaling | undefined {
  if (MOVES_PIXELS.test(opType)) return UNCHANGED;
  if (opType === 'BatchNormalization') return standardise(readConstant(graph, input[3]), readConstant(graph, input[4]));
  if (!Object.hasOwn(ARITHMETIC, opType)) return undefined;
  const isPixelsFirst = input[0] === pixels;
  return scaleBy(ARITHMETIC[opType], readConstant(graph, input[isPixelsFirst ? 1 : 0]), isPixelsFirst);
}

function readConstant(graph: GraphProto, name: string): readonly number[] | undefined {
  const stored = graph.initializer.find((tensor) => tensor.name === name);
  if (stored) return readFloats(stored);
  // Nodes are in order of use. Looking only at earlier ones ends the search in a damaged graph that has a cycle.
  const at = graph.node.findIndex(({ output }) => output.includes(name));
  if (at < 0) return undefined;
  const { opType, input, attribute } = graph.node[at];
  if (KEEPS_VALUES.test(opType)) return readConstant({ ...graph, node: graph.node.slice(0, at) }, input[0]);
  const value = opType === 'Constant' ? attribute.at(0) : undefined;
  if (value?.t) return readFloats(value.t);
  return value?.name === 'value_float' ? [value.f] : value?.floats;
}

function readFloats({ dataType, floatData, rawData }: TensorProto): readonly number[] | undefined {
  if (dataType !== FLOAT || rawData.length % 4 !== 0) return undefined;
  return rawData.length > 0 ? [...new Float32Array(new Uint8Array(rawData).buffer)] : floatData;
}
