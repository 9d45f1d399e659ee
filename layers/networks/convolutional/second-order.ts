import type { Graph } from '../onnx/graph.js';

// The weakest directions are still short of their roots after these, which costs no accuracy.
const NEWTON_SCHULZ_STEPS = 4;
// Keeps a map of zeros from dividing by zero.
const LEAST_TRACE = 1e-6;

export interface SecondOrder {
  readonly moments: string;
  /**
   * Adds to `other` a partner for each of the map's positions, as [batch, positions, channels]. The root is the sum
   * over the positions of each one's outer product with its partner.
   */
  addPartners(other: Graph): string;
}

/**
 * From a map, channels last, to the lower triangle of the square root of its channels' second moments (Li et al., 2018).
 * Newton-Schulz steps find the root with matrix products alone, which every runtime has.
 */
export function addSecondOrder(graph: Graph, map: string, channels: number): SecondOrder {
  const positions = graph.node('Reshape', [map, graph.integers([0, -1, channels])]);
  const sums = graph.node('MatMul', [graph.node('Transpose', [positions], { perm: [0, 2, 1] }), positions]);
  const axes = graph.integers([1, 2]);
  const squares = graph.node('Mul', [positions, positions]);
  const trace = graph.node('Add', [graph.node('ReduceSum', [squares, axes]), graph.scalar(LEAST_TRACE)]);
  const { root, corrections } = addRoot(graph, graph.node('Div', [sums, trace]), channels);

  const places = Array.from({ length: channels }, (_, row) =>
    Array.from({ length: row + 1 }, (_, column) => row * channels + column),
  ).flat();
  const triangle = graph.node('Gather', [graph.node('Flatten', [root]), graph.constant(Int32Array.from(places))], {
    axis: 1,
  });
  const meanTrace = graph.node('Mul', [graph.node('ReduceMean', [squares, axes]), graph.scalar(channels)]);
  const moments = graph.node('Mul', [triangle, graph.node('Sqrt', [graph.node('Flatten', [meanTrace])])]);
  const addPartners = (other: Graph): string => {
    let partners = other.node('Mul', [positions, other.node('Div', [other.node('Sqrt', [meanTrace]), trace])]);
    for (const correction of corrections) partners = other.node('MatMul', [partners, correction]);
    return partners;
  };
  return { moments, addPartners };
}

// Of a matrix whose trace is 1. The root is the matrix times each correction in turn.
function addRoot(graph: Graph, matrix: string, side: number): { root: string; corrections: string[] } {
  const diagonal = Float32Array.from({ length: side * side }, (_, at) => (at % (side + 1) === 0 ? 1.5 : 0));
  const threeHalves = graph.constant(diagonal, [side, side]);
  const minusHalf = graph.scalar(-0.5);
  // The root times its inverse, which starts as the matrix and ends near the identity.
  let product = matrix;
  let root = matrix;
  const corrections: string[] = [];
  for (let step = 1; step <= NEWTON_SCHULZ_STEPS; step++) {
    const correction = graph.node('Add', [graph.node('Mul', [product, minusHalf]), threeHalves]);
    const corrected = graph.node('MatMul', [root, correction]);
    if (step < NEWTON_SCHULZ_STEPS) {
      const halfway = step === 1 ? corrected : graph.node('MatMul', [product, correction]);
      product = graph.node('MatMul', [halfway, correction]);
    }
    root = corrected;
    corrections.push(correction);
  }
  return { root, corrections };
}
