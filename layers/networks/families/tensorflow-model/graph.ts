/** Follows the pixels through a TensorFlow graph, which a SavedModel and a TF.js graph model store in different ways. */

import { type Arithmetic, type PixelStep, scaleBy, UNCHANGED } from '../../implied-input.js';

export interface GraphNode {
  readonly name: string;
  readonly op: string;
  /** Each is a node's name, which may be followed by a colon and one of its outputs. */
  readonly inputs: readonly string[];
  /** For a constant of floats. */
  readonly values?: ArrayLike<number>;
  /** For a call, the function. */
  readonly callee?: () => GraphFunction | undefined;
}

export interface GraphFunction {
  readonly parameters: readonly string[];
  readonly nodes: readonly GraphNode[];
}

/** A node's output, among the nodes of the main graph or of one call of a function. */
export interface GraphTensor {
  readonly nodes: readonly GraphNode[];
  readonly name: string;
}

const MOVES_PIXELS: RegExp =
  /^(Identity|Cast|Transpose|Reshape|Squeeze|ExpandDims|Resize\w+|Pad|StridedSlice|ReverseV2|Pack|ConcatV2)$/;
const ARITHMETIC: Readonly<Record<string, Arithmetic>> = {
  Add: 'add',
  AddV2: 'add',
  BiasAdd: 'add',
  Sub: 'subtract',
  Mul: 'multiply',
  RealDiv: 'divide',
};

export function findStepsAfter({ nodes, name }: GraphTensor): PixelStep<GraphTensor>[] {
  return nodes.flatMap((node): PixelStep<GraphTensor>[] => {
    const at = node.inputs.map(nodeNameIn).indexOf(name);
    if (at < 0) return [];
    const callee = node.callee?.();
    if (callee) return [{ ...UNCHANGED, result: enterCall(nodes, node, callee, at) }];
    const scaling = Object.hasOwn(ARITHMETIC, node.op)
      ? scaleBy(ARITHMETIC[node.op], readConstant(nodes, node.inputs[1 - at]), at === 0)
      : MOVES_PIXELS.test(node.op) && UNCHANGED;
    // A node is left out of its own result's graph, so that a damaged graph with a cycle still ends.
    return scaling ? [{ ...scaling, result: { nodes: nodes.filter((other) => other !== node), name: node.name } }] : [];
  });
}

/** A function's constants may be passed in by its caller, so each parameter becomes a constant node. */
function enterCall(outer: readonly GraphNode[], call: GraphNode, callee: GraphFunction, pixelsAt: number): GraphTensor {
  const passed = callee.parameters.map((name, at) => ({
    name,
    op: 'Const',
    inputs: [],
    values: readConstant(outer, call.inputs[at]),
  }));
  return { nodes: [...passed, ...callee.nodes], name: callee.parameters[pixelsAt] };
}

function readConstant(nodes: readonly GraphNode[], input: string): ArrayLike<number> | undefined {
  const name = nodeNameIn(input);
  const node = nodes.find((each) => each.name === name);
  return node?.op === 'Cast' || node?.op === 'Identity' ? readConstant(nodes, node.inputs[0]) : node?.values;
}

export function nodeNameIn(input: string): string {
  return input.split(':')[0];
}
