import { ELEMENT_TYPES, type Graph } from '../onnx/graph.js';
import type { Preprocessing } from '../preprocessing.js';

/** Adds the graph's one input: RGBX bytes, in a square of any size. */
export function addPixels(graph: Graph): string {
  return graph.input('pixels', 'uint8', ['batch', 'size', 'size', 4]);
}

/** From RGBX bytes to normalised floats, with their channels first. X is left as it is. */
export function normalisePixels(graph: Graph, pixels: string, { mean, deviation }: Preprocessing): string {
  const planes = graph.node('Transpose', [pixels], { perm: [0, 3, 1, 2] });
  const levels = graph.node('Cast', [planes], { to: ELEMENT_TYPES.float32 });
  const centred = graph.node('Sub', [levels, graph.constant(Float32Array.of(...mean, 0), [4, 1, 1])]);
  return graph.node('Div', [centred, graph.constant(Float32Array.of(...deviation, 1), [4, 1, 1])]);
}
