import * as z from 'zod';
import type { Conversion } from '../../checkpoints/checkpoint-family.js';
import { addLogits, imageInput } from '../../checkpoints/layers.js';
import type { Tensors } from '../../checkpoints/tensors.js';
import { architectureOf } from '../../checkpoints/transformer-shape.js';
import { Graph } from '../../onnx/graph.js';
import { scaleOutputs } from '../../onnx/linear.js';
import type { NetworkSpec } from '../../spec.js';

/** The names of a convolution and of the batch normalisation after it. */
type LayerNames = readonly [convolution: string, normalisation: string];

/** What a library calls the tensors. Stages, blocks and layers count from 0. */
interface Names {
  readonly stem: LayerNames;
  readonly classifier: string;
  block(stage: number, block: number): string;
  layer(block: string, layer: number): LayerNames;
  shortcut(block: string): LayerNames;
}

interface FeatureMap {
  readonly value: string;
  readonly channels: number;
}

interface Builder {
  readonly graph: Graph;
  readonly tensors: Tensors;
  readonly names: Names;
}

const transformersLayer = (name: string): LayerNames => [`${name}.convolution`, `${name}.normalization`];

const NAMES: Readonly<Record<'transformers' | 'timm', Names>> = {
  transformers: {
    stem: transformersLayer('embedder.embedder'),
    classifier: 'classifier.1',
    block: (stage, block) => `encoder.stages.${stage}.layers.${block}`,
    layer: (block, layer) => transformersLayer(`${block}.layer.${layer}`),
    shortcut: (block) => transformersLayer(`${block}.shortcut`),
  },
  timm: {
    stem: ['conv1', 'bn1'],
    classifier: 'fc',
    block: (stage, block) => `layer${stage + 1}.${block}`,
    layer: (block, layer) => [`${block}.conv${layer + 1}`, `${block}.bn${layer + 1}`],
    shortcut: (block) => [`${block}.downsample.0`, `${block}.downsample.1`],
  },
};

const UNNEEDED = /\.num_batches_tracked$|^fc\./;
// PyTorch's default, which neither library changes.
const BATCH_NORM_EPSILON = 1e-5;

const variantSchema = z.object({
  library: z.enum(['transformers', 'timm']),
  downsamplesInFirstStage: z.boolean(),
  downsamplesInFirstLayer: z.boolean(),
});

/** The features are the last map, which is pooled outside the graph. */
export async function convert(checkpoint: Tensors, spec: NetworkSpec): Promise<Conversion> {
  const { library, downsamplesInFirstStage, downsamplesInFirstLayer } = architectureOf(spec, variantSchema);
  const graph = new Graph();
  const names = NAMES[library];
  const firstLayerOf = (stage: number, block: number): string =>
    `${names.layer(names.block(stage, block), 0)[0]}.weight`;
  const tensors = checkpoint.submoduleWith(firstLayerOf(0, 0));
  const builder = { graph, tensors, names };

  const stem = await convolve(builder, names.stem, { value: imageInput(graph, spec), channels: 3 }, 2);
  const window = { kernel_shape: [3, 3], strides: [2, 2], pads: [1, 1, 1, 1] };
  let map = { ...stem, value: graph.node('MaxPool', [graph.node('Relu', [stem.value])], window) };
  for (let stage = 0; tensors.has(firstLayerOf(stage, 0)); stage++) {
    for (let block = 0; tensors.has(firstLayerOf(stage, block)); block++) {
      const stride = block === 0 && (stage > 0 || downsamplesInFirstStage) ? 2 : 1;
      map = await addBlock(builder, names.block(stage, block), map, stride, downsamplesInFirstLayer);
    }
  }
  tensors.requireAllRead(UNNEEDED);

  if (spec.classifier) {
    const value = graph.node('Flatten', [graph.node('GlobalAveragePool', [map.value])]);
    await addLogits(graph, checkpoint, names.classifier, { value, width: map.channels });
  } else graph.output('features', map.value, ['batch', map.channels, 'rows', 'columns']);
  return { model: graph.toBytes() };
}

/** A basic block has two layers, and a bottleneck three. */
async function addBlock(
  builder: Builder,
  block: string,
  input: FeatureMap,
  stride: number,
  downsamplesInFirstLayer: boolean,
): Promise<FeatureMap> {
  const { graph, tensors, names } = builder;
  const has = ([convolution]: LayerNames): boolean => tensors.has(`${convolution}.weight`);
  const isBottleneck = has(names.layer(block, 2));
  const strided = isBottleneck && !downsamplesInFirstLayer ? 1 : 0;
  let map = input;
  for (let layer = 0; layer < (isBottleneck ? 3 : 2); layer++) {
    const activated = layer === 0 ? map : { ...map, value: graph.node('Relu', [map.value]) };
    map = await convolve(builder, names.layer(block, layer), activated, layer === strided ? stride : 1);
  }
  const changesShape = stride > 1 || map.channels !== input.channels;
  const shortcut = changesShape ? await convolve(builder, names.shortcut(block), input, stride) : input;
  return { ...map, value: graph.node('Relu', [graph.node('Add', [map.value, shortcut.value])]) };
}

/** A convolution with its batch normalisation folded in. */
async function convolve(
  { graph, tensors }: Builder,
  [convolution, normalisation]: LayerNames,
  input: FeatureMap,
  stride: number,
): Promise<FeatureMap> {
  const shape = tensors.shapeOf(`${convolution}.weight`);
  const [channels, channelsPerGroup, side] = shape;
  const [gain, offset, mean, variance] = await Promise.all(
    ['weight', 'bias', 'running_mean', 'running_var'].map((name) =>
      tensors.read(`${normalisation}.${name}`, [channels]),
    ),
  );
  const { weight, bias } = scaleOutputs(
    { weight: await tensors.read(`${convolution}.weight`, shape), bias: mean.map((value) => -value) },
    (channel) => gain[channel] / Math.sqrt(variance[channel] + BATCH_NORM_EPSILON),
  );
  const constants = [graph.constant(weight, shape), graph.constant(bias.map((value, at) => value + offset[at]))];
  const value = graph.node('Conv', [input.value, ...constants], {
    kernel_shape: [side, side],
    strides: [stride, stride],
    pads: Array(4).fill(Math.floor(side / 2)),
    group: input.channels / channelsPerGroup,
  });
  return { value, channels };
}
