import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { type GraphProto, type ModelProto, ModelProtoSchema, type NodeProto, ValueInfoProtoSchema } from 'onnx-buf';
import { InputError } from '../../errors.js';
import { noSuchTensor } from '../no-such-tensor.js';

/** Undefined for any other file, such as one in ONNX Runtime's own format. */
export function decodeOnnx(bytes: Uint8Array): ModelProto | undefined {
  try {
    return fromBinary(ModelProtoSchema, bytes);
  } catch {
    return undefined;
  }
}

/** A model whose weights are all in its one file. */
export function parseOnnx(bytes: Uint8Array, name: string): ModelProto & { readonly graph: GraphProto } {
  const model = decodeOnnx(bytes);
  if (!model?.graph) throw new InputError(`${name} is not an ONNX model, or is cut short. Export it again.`);
  if (model.graph.initializer.some(({ externalData }) => externalData.length > 0)) {
    throw new InputError(
      `${name} keeps its weights in another file, so Graft can only run it as it is. Save it as one file.`,
    );
  }
  return { ...model, graph: model.graph };
}

/** The part of a model up to a tensor or a node, which becomes its only output. */
export function cutOnnx(bytes: Uint8Array, name: string, layer: string): Uint8Array {
  const model = parseOnnx(bytes, name);
  const { graph } = model;
  const tensors = graph.node.flatMap(({ output }) => output);
  const output = tensors.includes(layer) ? layer : graph.node.find((node) => node.name === layer)?.output[0];
  if (output === undefined) throw noSuchTensor(name, 'tensor or node', layer, tensors.reverse());
  // Nodes are in order of use, so one pass from the end finds all that the output needs.
  const needed = new Set([output]);
  const kept = graph.node
    .toReversed()
    .filter((node) => node.output.some((each) => needed.has(each)) && inputsOf(node).every((each) => needed.add(each)));
  graph.node = kept.reverse();
  graph.initializer = graph.initializer.filter((constant) => needed.has(constant.name));
  graph.input = graph.input.filter((input) => needed.has(input.name));
  graph.output = [create(ValueInfoProtoSchema, { name: output })];
  return toBinary(ModelProtoSchema, model);
}

// The branches of an If or a Loop may use any value from outside.
function inputsOf({ input, attribute }: NodeProto): string[] {
  return [...input.filter(Boolean), ...attribute.flatMap(({ g }) => g?.node.flatMap(inputsOf) ?? [])];
}
