import type { Conversion } from '../../checkpoints/checkpoint-family.js';
import { addLogits } from '../../checkpoints/layers.js';
import type { Tensors } from '../../checkpoints/tensors.js';
import type { Parts } from '../../convolutional/parts.js';
import { addSecondOrder } from '../../convolutional/second-order.js';
import { Graph } from '../../onnx/graph.js';
import type { NetworkSpec } from '../../spec.js';
import { PAIR_TAPS, TAP_PREFIX, tapName } from '../../taps.js';
import { MOST_PAIRED_CHANNELS, NAMES, PAIRED_STAGE, readArchitecture, STAGES } from './architecture.js';
import { addTrunk, averagePositions, type Trunk } from './trunk.js';

export async function convertClassifier(checkpoint: Tensors, spec: NetworkSpec): Promise<Conversion> {
  const { library, widths } = readArchitecture(spec);
  const graph = new Graph();
  const { embedding } = await addTrunk(graph, checkpoint, spec);
  await addLogits(graph, checkpoint, NAMES[library].classifier, { value: embedding, width: widths[STAGES - 1] });
  return { model: graph.toBytes() };
}

/** The second order adds the means of the inner stages, and the second moments of one of them. */
export async function convertFeatures(checkpoint: Tensors, spec: NetworkSpec): Promise<Parts> {
  const { widths, lastEpsilon } = readArchitecture(spec);
  const graph = new Graph();
  const trunk = await addTrunk(graph, checkpoint, spec);
  graph.output('features', trunk.embedding, ['batch', widths[STAGES - 1]]);

  const addition = new Graph('second_order/');
  const channels = Math.min(widths[PAIRED_STAGE], MOST_PAIRED_CHANNELS);
  const [start, end, axis] = [0, channels, 3].map((number) => addition.integers([number]));
  const paired = addition.node('Slice', [trunk.inner[PAIRED_STAGE], start, end, axis]);
  const { moments, addPartners } = addSecondOrder(addition, paired, channels);
  const means = trunk.inner.map((map) => averagePositions(addition, map));
  const all = addition.node('Concat', [trunk.embedding, ...means, moments], { axis: 1 });
  addition.output('second_order', all, ['batch', 'all_features']);

  const taps = new Graph(TAP_PREFIX);
  taps.output(tapName(0), spreadEmbedding(taps, trunk, lastEpsilon));
  const meanTaps = taps.toAddition();
  for (const [at, map] of trunk.inner.entries()) taps.output(tapName(at + 1), map);
  taps.output(PAIR_TAPS.map, paired);
  taps.output(PAIR_TAPS.partners, addPartners(taps));
  return { model: graph.toBytes(), secondOrder: addition.toAddition(), meanTaps, secondOrderTaps: taps.toAddition() };
}

/** A map whose mean is the embedding. Once its divisor is known, the last normalisation is linear in each position. */
function spreadEmbedding(taps: Graph, { last, means, gain, offset }: Trunk, epsilon: number): string {
  const average = (value: string): string => taps.node('ReduceMean', [value, taps.integers([-1])]);
  const centre = (value: string): string => taps.node('Sub', [value, average(value)]);
  const centred = centre(means);
  const variance = taps.node('Add', [average(taps.node('Mul', [centred, centred])), taps.scalar(epsilon)]);
  const deviation = taps.node('Unsqueeze', [taps.node('Sqrt', [variance]), taps.integers([1, 2])]);
  return taps.node('Add', [taps.node('Mul', [taps.node('Div', [centre(last), deviation]), gain]), offset]);
}
