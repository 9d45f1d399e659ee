import type { Tensors } from '../../checkpoints/tensors.js';
import { withIdleChannel } from '../../convolutional/mobile-blocks.js';
import { addPixels, normalisePixels } from '../../convolutional/pixels.js';
import { ACTIVATION_FLOORS, activate } from '../../onnx/activations.js';
import type { Attributes, Graph } from '../../onnx/graph.js';
import { floatLinear, int8Linear, type Linear, scaleOutputs } from '../../onnx/linear.js';
import type { NetworkSpec } from '../../spec.js';
import { type ConvNext, NAMES, type Names, readArchitecture, STAGES } from './architecture.js';

/** Every map has its channels last. */
export interface Trunk {
  /** The output of each stage but the last, normalised for the next. */
  readonly inner: readonly string[];
  readonly last: string;
  /** The network's own features: the last map's means, normalised by this gain and offset. */
  readonly embedding: string;
  readonly means: string;
  readonly gain: string;
  readonly offset: string;
}

interface Builder extends ConvNext {
  readonly graph: Graph;
  readonly tensors: Tensors;
  readonly names: Names;
  readonly isInt8: boolean;
}

const UNNEEDED = /^head\.fc\./;
const RESPONSE_EPSILON = 1e-6;

export async function addTrunk(graph: Graph, checkpoint: Tensors, spec: NetworkSpec): Promise<Trunk> {
  const architecture = readArchitecture(spec);
  const { widths, lastEpsilon } = architecture;
  const names = NAMES[architecture.library];
  const tensors = checkpoint.submoduleWith(`${names.stem}.weight`);
  const builder = { ...architecture, graph, tensors, names, isInt8: spec.precision === 'int8' };

  const inner: string[] = [];
  let map = await normalise(builder, names.stemNorm, await addStem(builder), widths[0]);
  for (let stage = 0; stage < STAGES; stage++) {
    if (stage > 0) {
      const name = names.downsampling(stage);
      inner.push(await normalise(builder, `${name}.0`, map, widths[stage - 1]));
      const shape = [widths[stage], widths[stage - 1], 2, 2];
      map = await convolve(builder, `${name}.1`, inner[stage - 1], shape, { strides: [2, 2] });
    }
    for (let block = 0; tensors.has(`${names.block(stage, block)}.${names.depthwise}.weight`); block++)
      map = await addBlock(builder, names.block(stage, block), map, widths[stage]);
  }
  const means = averagePositions(graph, map);
  const [gain, offset] = await addAffine(builder, names.lastNorm, widths[STAGES - 1]);
  const embedding = graph.node('LayerNormalization', [means, gain, offset], { epsilon: { float: lastEpsilon } });
  tensors.requireAllRead(UNNEEDED);
  return { inner, last: map, embedding, means, gain, offset };
}

export function averagePositions(graph: Graph, map: string): string {
  return graph.node('ReduceMean', [map, graph.integers([1, 2])], { keepdims: 0 });
}

async function addStem(builder: Builder): Promise<string> {
  const { graph, tensors, names, widths } = builder;
  const side = tensors.shapeOf(`${names.stem}.weight`)[2];
  const shape = [widths[0], 3, side, side];
  const kernel = await tensors.read(`${names.stem}.weight`, shape);
  const bias = await tensors.read(`${names.stem}.bias`, [widths[0]]);
  const stem = withIdleChannel({ name: names.stem, shape, kernel, bias, stride: side, depthwise: false });
  const planes = normalisePixels(graph, addPixels(graph), builder);
  const operands = [planes, graph.constant(stem.kernel, stem.shape), graph.constant(bias)];
  return graph.node('Transpose', [graph.node('Conv', operands, { strides: [side, side] })], { perm: [0, 2, 3, 1] });
}

/**
 * Only the two matrix products are in int8, and each position has its own scale. Calibrated scales would be a tenth
 * faster, but a few channels are so large that the features' cosine with fp32 would fall from 0.997 to 0.985.
 */
async function addBlock(builder: Builder, block: string, input: string, width: number): Promise<string> {
  const { graph, tensors, names, isInt8 } = builder;
  const side = tensors.shapeOf(`${block}.${names.depthwise}.weight`)[2];
  const window = { pads: Array(4).fill(Math.floor(side / 2)), group: width };
  const mixed = await convolve(builder, `${block}.${names.depthwise}`, input, [width, 1, side, side], window);
  const normalised = await normalise(builder, `${block}.${names.norm}`, mixed, width);

  const [wide] = tensors.shapeOf(`${block}.${names.expand}.weight`);
  const expand = await readPointwise(tensors, `${block}.${names.expand}`, wide, width);
  const project = await readPointwise(tensors, `${block}.${names.project}`, width, wide);
  if (tensors.has(`${block}.${names.scale}`)) {
    const scales = await tensors.read(`${block}.${names.scale}`, [width]);
    scaleOutputs(project, (output) => scales[output]);
  }
  const linear: typeof int8Linear = isInt8 ? int8Linear : floatLinear;
  const rows = graph.node('Reshape', [normalised, graph.integers([-1, width])]);
  const hidden = activate(graph, 'gelu', linear(graph, expand)(graph, rows));
  const responseNorm = `${block}.${names.responseNorm}`;
  const output = tensors.has(`${responseNorm}.weight`)
    ? linear(graph, project)(graph, await normaliseResponses(builder, responseNorm, hidden, input, wide))
    : linear(graph, project, ACTIVATION_FLOORS.gelu)(graph, hidden);
  return graph.node('Add', [input, graph.node('Reshape', [output, graph.node('Shape', [input])])]);
}

/** ConvNeXt V2's global response normalisation of `rows`, which are the positions of the images in `map`. */
async function normaliseResponses(
  { graph, tensors }: Builder,
  name: string,
  rows: string,
  map: string,
  width: number,
): Promise<string> {
  const shape = tensors.shapeOf(`${name}.weight`).length === 1 ? [width] : [1, 1, 1, width];
  const gain = graph.constant(await tensors.read(`${name}.weight`, shape));
  const offset = graph.constant(await tensors.read(`${name}.bias`, shape));
  const byImage = graph.node('Concat', [graph.node('Shape', [map], { end: 1 }), graph.integers([-1, width])], {
    axis: 0,
  });
  const positions = graph.node('Reshape', [rows, byImage]);
  const squares = graph.node('ReduceSum', [graph.node('Mul', [positions, positions]), graph.integers([1])]);
  const lengths = graph.node('Sqrt', [squares]);
  const usual = graph.node('Add', [
    graph.node('ReduceMean', [lengths, graph.integers([2])]),
    graph.scalar(RESPONSE_EPSILON),
  ]);
  const factors = graph.node('Add', [graph.node('Mul', [graph.node('Div', [lengths, usual]), gain]), graph.scalar(1)]);
  const scaled = graph.node('Add', [graph.node('Mul', [positions, factors]), offset]);
  return graph.node('Reshape', [scaled, graph.integers([-1, width])]);
}

// timm's smallest ConvNeXts store these layers as 1 × 1 convolutions.
async function readPointwise(tensors: Tensors, name: string, outputs: number, inputs: number): Promise<Linear> {
  const shape = tensors.shapeOf(`${name}.weight`).length === 2 ? [outputs, inputs] : [outputs, inputs, 1, 1];
  return { weight: await tensors.read(`${name}.weight`, shape), bias: await tensors.read(`${name}.bias`, [outputs]) };
}

// ONNX Runtime folds both transpositions into its own reordering of a convolution's channels.
async function convolve(
  { graph, tensors }: Builder,
  name: string,
  map: string,
  shape: readonly number[],
  attributes: Attributes,
): Promise<string> {
  const kernel = graph.constant(await tensors.read(`${name}.weight`, shape), shape);
  const bias = graph.constant(await tensors.read(`${name}.bias`, [shape[0]]));
  const planes = graph.node('Transpose', [map], { perm: [0, 3, 1, 2] });
  return graph.node('Transpose', [graph.node('Conv', [planes, kernel, bias], attributes)], { perm: [0, 2, 3, 1] });
}

async function normalise(builder: Builder, name: string, map: string, width: number): Promise<string> {
  const operands = [map, ...(await addAffine(builder, name, width))];
  return builder.graph.node('LayerNormalization', operands, { epsilon: { float: builder.epsilon } });
}

async function addAffine({ graph, tensors }: Builder, name: string, width: number): Promise<[string, string]> {
  const gain = await tensors.read(`${name}.weight`, [width]);
  const offset = await tensors.read(`${name}.bias`, [width]);
  return [graph.constant(gain), graph.constant(offset)];
}
