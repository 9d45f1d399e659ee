import type { Conversion } from '../../checkpoints/checkpoint-family.js';
import { addLogits } from '../../checkpoints/layers.js';
import type { Tensors } from '../../checkpoints/tensors.js';
import { convertMobile } from '../../convolutional/convert-mobile.js';
import type { Parts } from '../../convolutional/parts.js';
import { addPixels } from '../../convolutional/pixels.js';
import { addTrunk, floatArithmetic } from '../../convolutional/trunk.js';
import { Graph } from '../../onnx/graph.js';
import type { NetworkSpec } from '../../spec.js';
import { readLayers, readVariant } from './architecture.js';
import RANGES from './ranges.json' with { type: 'json' };

export async function convertClassifier(checkpoint: Tensors, spec: NetworkSpec): Promise<Conversion> {
  const layers = await readLayers(checkpoint, spec);
  const graph = new Graph();
  const { pooled } = addTrunk(floatArithmetic(graph, layers.normalization), layers, addPixels(graph), []);
  await addLogits(graph, checkpoint, 'classifier', { value: pooled[0], width: readVariant(spec).width });
  return { model: graph.toBytes() };
}

export async function convertFeatures(checkpoint: Tensors, spec: NetworkSpec): Promise<Parts> {
  const { pooledBlocks, ...layers } = await readLayers(checkpoint, spec);
  const pooling = { pooledBlocks, secondOrderChannels: readVariant(spec).pairedChannels, averagesHeadAlone: true };
  return convertMobile(layers, pooling, spec.precision === 'int8' ? RANGES['efficientnet-lite0-ra'] : undefined);
}
