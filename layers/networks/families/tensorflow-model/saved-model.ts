/** Reads the graph in saved_model.pb. The field numbers are those of the .proto files in tensorflow/core. */

import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import type { Outline } from '../../implied-input.js';
import { findStepsAfter, type GraphFunction, type GraphNode, type GraphTensor, nodeNameIn } from './graph.js';

const SAVED_MODEL = { metaGraphs: 2 } as const;
const META_GRAPH = { info: 1, graph: 2, signatures: 5 } as const;
const META_INFO = { tags: 4 } as const;
const SIGNATURE = { inputs: 1 } as const;
const TENSOR_INFO = { name: 1, type: 2, shape: 3 } as const;
const SHAPE = { axes: 2 } as const;
const GRAPH = { nodes: 1, library: 2 } as const;
const LIBRARY = { functions: 1 } as const;
const FUNCTION = { signature: 1, nodes: 3 } as const;
const OPERATION = { inputs: 2 } as const;
const NODE = { op: 2, inputs: 3, attributes: 5 } as const;
const ATTRIBUTE = { tensor: 8, function: 10 } as const;
const TENSOR = { type: 1, content: 4, floats: 5 } as const;
const MAP_ENTRY = { value: 2 } as const;
const TYPES = { float: 1, uint8: 4 } as const;

/** A protobuf message, read with no schema. */
class Message {
  private readonly fields: (readonly [field: number, value: Uint8Array | number])[] = [];

  constructor(bytes: Uint8Array = new Uint8Array()) {
    for (const reader = new BinaryReader(bytes); reader.pos < reader.len; ) {
      const [field, type] = reader.tag();
      if (type === WireType.LengthDelimited) this.fields.push([field, reader.bytes()]);
      else if (type === WireType.Varint) this.fields.push([field, Number(reader.int64())]);
      else reader.skip(type);
    }
  }

  /** Field 1, which is a name in most messages and the key in an entry of a map. */
  get name(): string {
    return this.texts(1)[0];
  }

  number(field: number): number {
    return Number(this.fields.find(([each]) => each === field)?.[1]);
  }

  bytes(field: number): Uint8Array[] {
    return this.fields.flatMap(([each, value]) => (each === field && value instanceof Uint8Array ? [value] : []));
  }

  texts(field: number): string[] {
    return this.bytes(field).map((bytes) => Buffer.from(bytes).toString());
  }

  all(field: number): Message[] {
    return this.bytes(field).map((bytes) => new Message(bytes));
  }

  one(field: number): Message {
    return new Message(this.bytes(field)[0]);
  }

  map(field: number): Map<string, Message> {
    return new Map(this.all(field).map((entry) => [entry.name, entry.one(MAP_ENTRY.value)]));
  }
}

/** Outlines the signature that the TensorFlow engine runs. */
export async function outlineSavedModel(bytes: Uint8Array): Promise<Outline<GraphTensor>> {
  const metaGraphs = new Message(bytes).all(SAVED_MODEL.metaGraphs);
  const isServed = (each: Message): boolean => each.one(META_GRAPH.info).texts(META_INFO.tags).includes('serve');
  const metaGraph = metaGraphs.find(isServed) ?? metaGraphs[0];
  const signatures = metaGraph.map(META_GRAPH.signatures);
  signatures.delete('__saved_model_init_op');
  const signature = signatures.get('serving_default') ?? [...signatures.values()][0];
  const [input] = signature.map(SIGNATURE.inputs).values();

  const graph = metaGraph.one(META_GRAPH.graph);
  const functions = graph.one(GRAPH.library).all(LIBRARY.functions);
  const uncalled = new Map(functions.map((each) => [each.one(FUNCTION.signature).name, each]));
  const nodes = graph.all(GRAPH.nodes).map((node) => readNode(node, uncalled));
  const rank = input.one(TENSOR_INFO.shape).all(SHAPE.axes).length || 4;
  return {
    input: rank === 4 ? { nodes, name: nodeNameIn(input.texts(TENSOR_INFO.name)[0]) } : undefined,
    takesBytes: input.number(TENSOR_INFO.type) === TYPES.uint8,
    names: [...nodes, ...functions.flatMap((each) => each.all(FUNCTION.nodes))].map(({ name }) => name),
    stepsAfter: findStepsAfter,
  };
}

/** Each function is entered once, so that one that calls itself still ends. */
function readNode(node: Message, uncalled: Map<string, Message>): GraphNode {
  const attributes = node.map(NODE.attributes);
  const callee = (): GraphFunction | undefined => {
    const name = attributes.get('f')?.one(ATTRIBUTE.function).name ?? '';
    const definition = uncalled.get(name);
    if (!definition) return undefined;
    uncalled.delete(name);
    const parameters = definition.one(FUNCTION.signature).all(OPERATION.inputs);
    return {
      parameters: parameters.map((parameter) => parameter.name),
      nodes: definition.all(FUNCTION.nodes).map((inner) => readNode(inner, uncalled)),
    };
  };
  const values = readFloats(attributes.get('value')?.one(ATTRIBUTE.tensor));
  return { name: node.name, op: node.texts(NODE.op)[0], inputs: node.texts(NODE.inputs), values, callee };
}

function readFloats(tensor?: Message): Float32Array | undefined {
  if (tensor?.number(TENSOR.type) !== TYPES.float) return undefined;
  const [bytes] = [...tensor.bytes(TENSOR.content), ...tensor.bytes(TENSOR.floats)];
  return bytes && new Float32Array(new Uint8Array(bytes).buffer);
}
