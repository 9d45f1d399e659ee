import { clone, create, type MessageInitShape, toBinary } from '@bufbuild/protobuf';
import {
  type AttributeProtoSchema,
  AttributeProto_AttributeType as AttributeType,
  TensorProto_DataType as DataType,
  FunctionProtoSchema,
  type GraphProto,
  GraphProtoSchema,
  type ModelProto,
  ModelProtoSchema,
  type NodeProto,
  type NodeProtoSchema,
  type TensorProtoSchema,
  type ValueInfoProtoSchema,
} from 'onnx-buf';

export const ELEMENT_TYPES = {
  float32: DataType.FLOAT,
  uint8: DataType.UINT8,
  int8: DataType.INT8,
  int32: DataType.INT32,
  int64: DataType.INT64,
  bool: DataType.BOOL,
} as const;

export type ElementType = keyof typeof ELEMENT_TYPES;

/** A string names a dimension that is known only at run time. */
export type Shape = readonly (number | string)[];

/** A plain number is an integer attribute. */
export type Attributes = Readonly<Record<string, number | string | readonly number[] | { readonly float: number }>>;

type Values = Float32Array | Uint8Array | Int8Array | Int32Array | BigInt64Array;

type Base = Pick<MessageInitShape<typeof ModelProtoSchema>, 'irVersion' | 'opsetImport' | 'functions'>;

// Before this version, every constant had to be an input too.
const MIN_IR_VERSION = 4n;

/** Builds an ONNX model. Each method returns the name of the value that it adds. */
export class Graph {
  private readonly nodes: MessageInitShape<typeof NodeProtoSchema>[] = [];
  private readonly constants: MessageInitShape<typeof TensorProtoSchema>[] = [];
  private readonly inputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  private readonly outputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  /** Each model that was embedded, once for each copy. */
  private readonly embedded: ModelProto[] = [];
  private base: Base = { irVersion: 9n, opsetImport: [{ version: 19n }] };

  /** `prefix` keeps this graph's own names apart from those of a graph that it will join. */
  constructor(private readonly prefix: string = '') {}

  input(name: string, type: ElementType, shape: Shape): string {
    this.inputs.push(valueInfo(name, type, shape));
    return name;
  }

  constant(values: Values, shape: readonly number[] = [values.length]): string {
    const name = `${this.prefix}constant_${this.constants.length}`;
    const rawData = new Uint8Array(values.buffer as ArrayBuffer, values.byteOffset, values.byteLength);
    this.constants.push({ name, dataType: dataTypeOf(values), dims: shape.map(BigInt), rawData });
    return name;
  }

  scalar(value: number): string {
    return this.constant(Float32Array.of(value), []);
  }

  integers(values: readonly number[]): string {
    return this.constant(BigInt64Array.from(values, BigInt));
  }

  node(opType: string, input: readonly string[], attributes: Attributes = {}): string {
    return this.nodeWithOutputs(opType, input, 1, attributes)[0];
  }

  /** For an operator that has several outputs. */
  nodeWithOutputs(opType: string, input: readonly string[], count: number, attributes: Attributes = {}): string[] {
    const name = `${this.prefix}${opType}_${this.nodes.length}`;
    const output = Array.from({ length: count }, (_, at) => (at === 0 ? name : `${name}_${at}`));
    const attribute = Object.entries(attributes).map(([key, value]) => attributeOf(key, value));
    this.nodes.push({ name, opType, input: [...input], output, attribute });
    return output;
  }

  output(name: string, value: string, shape?: Shape, type: ElementType = 'float32'): string {
    this.nodes.push({ name: `${this.prefix}output_${name}`, opType: 'Identity', input: [value], output: [name] });
    this.outputs.push(valueInfo(name, type, shape));
    return name;
  }

  /** Adds a whole model with `value` as its input, and gives its output. This graph takes on that model's operator sets. */
  embed(model: ModelProto & { readonly graph: GraphProto }, input: string, value: string, output: string): string {
    const { irVersion } = model;
    const functions = model.functions.map((each) => clone(FunctionProtoSchema, each));
    // A model that is added again shares its constants with its first copy.
    const copy = this.embedded.push(model) - 1;
    const first = this.embedded.indexOf(model);
    const constants = new Set(model.graph.initializer.map(({ name }) => name));
    const rename = (name: string): string =>
      name === input ? value : name && `embedded${constants.has(name) ? first : copy}/${name}`;
    const graph = clone(GraphProtoSchema, copy === first ? model.graph : { ...model.graph, initializer: [] });
    renameAll(graph, rename);
    removeNotes(graph.node);
    for (const { node } of functions) removeNotes(node);
    this.nodes.push(...graph.node);
    this.constants.push(...graph.initializer);
    const opsets = new Map(this.embedded.flatMap((each) => each.opsetImport).map((set) => [set.domain, set]));
    this.base = {
      irVersion: irVersion > MIN_IR_VERSION ? irVersion : MIN_IR_VERSION,
      opsetImport: [...opsets.values()],
      functions: [...(this.base.functions ?? []), ...(copy === first ? functions : [])],
    };
    return rename(output);
  }

  /** Protocol Buffers merges messages that follow each other, so these bytes after a model's add this graph to it. */
  toAddition(): Uint8Array {
    const graph = { node: this.nodes, initializer: this.constants, output: this.outputs };
    return toBinary(ModelProtoSchema, create(ModelProtoSchema, { graph }));
  }

  toBytes(metadata: Readonly<Record<string, string>> = {}): Uint8Array {
    const graph = {
      name: 'graft',
      node: this.nodes,
      initializer: this.constants,
      input: this.inputs,
      output: this.outputs,
    };
    const metadataProps = Object.entries(metadata).map(([key, value]) => ({ key, value }));
    return toBinary(
      ModelProtoSchema,
      create(ModelProtoSchema, { ...this.base, producerName: 'graft', graph, metadataProps }),
    );
  }
}

function renameAll(graph: GraphProto, rename: (name: string) => string): void {
  for (const named of [...graph.initializer, ...graph.input, ...graph.output, ...graph.valueInfo])
    named.name = rename(named.name);
  for (const node of graph.node) {
    [node.name, node.input, node.output] = ['', node.input.map(rename), node.output.map(rename)];
    for (const { g } of node.attribute) if (g) renameAll(g, rename);
  }
}

// PyTorch's exporter notes each node's stack trace, with the paths of the author's files.
function removeNotes(nodes: readonly NodeProto[]): void {
  for (const node of nodes) {
    node.docString = '';
    node.metadataProps = [];
    for (const { g } of node.attribute) if (g) removeNotes(g.node);
  }
}

function dataTypeOf(values: Values): DataType {
  if (values instanceof Float32Array) return ELEMENT_TYPES.float32;
  if (values instanceof Uint8Array) return ELEMENT_TYPES.uint8;
  if (values instanceof Int8Array) return ELEMENT_TYPES.int8;
  return values instanceof Int32Array ? ELEMENT_TYPES.int32 : ELEMENT_TYPES.int64;
}

function attributeOf(name: string, value: Attributes[string]): MessageInitShape<typeof AttributeProtoSchema> {
  if (typeof value === 'number') return { name, type: AttributeType.INT, i: BigInt(value) };
  if (typeof value === 'string') return { name, type: AttributeType.STRING, s: new TextEncoder().encode(value) };
  if ('float' in value) return { name, type: AttributeType.FLOAT, f: value.float };
  return { name, type: AttributeType.INTS, ints: value.map(BigInt) };
}

function valueInfo(name: string, type: ElementType, shape?: Shape): MessageInitShape<typeof ValueInfoProtoSchema> {
  const dim = shape?.map((size) => ({
    value:
      typeof size === 'string'
        ? { case: 'dimParam' as const, value: size }
        : { case: 'dimValue' as const, value: BigInt(size) },
  }));
  const tensor = { elemType: ELEMENT_TYPES[type], shape: dim && { dim } };
  return { name, type: { value: { case: 'tensorType', value: tensor } } };
}
