import { join } from 'node:path';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { scratchFolder } from './scratch.js';

/** Options for a weak backbone that takes no time: its features are the mean colours of a grid of 7 × 7 cells. */
export function cellNetwork() {
  const graph = new Graph();
  const pixels = graph.input('image', 'float32', ['batch', 3, 28, 28]);
  const cells = graph.node('AveragePool', [pixels], { kernel_shape: [4, 4], strides: [4, 4] });
  graph.output('features', graph.node('Flatten', [cells]));
  return { backbone: join(scratchFolder({ 'cells.onnx': graph.toBytes() }), 'cells.onnx'), preprocessing: 'unit' };
}
