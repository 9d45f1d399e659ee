import { activate } from '../../onnx/activations.js';
import { floatLinear, type Layer, type Linear } from '../../onnx/linear.js';
import type { Embedding } from '../../transformer/features.js';
import { headLinear, layerNorm, reshape, type Tower } from '../../transformer/tower.js';

/** SigLIP's embedding: one learned query, the probe, attends to the `last` tokens, and an MLP follows. */
export async function attentionPooling(tower: Tower, last: string): Promise<Embedding> {
  const { graph, tensors, width, heads, tokens } = tower;
  const weights = await tensors.read('head.attention.in_proj_weight', [3 * width, width]);
  const biases = await tensors.read('head.attention.in_proj_bias', [3 * width]);
  const [query, key, value] = [0, 1, 2].map((part) => ({
    weight: weights.subarray(part * width ** 2, (part + 1) * width ** 2),
    bias: biases.subarray(part * width, (part + 1) * width),
  }));
  const probe = await tensors.read('head.probe', [1, 1, width]);
  const [scoresOf, valuesOf] = [scoring(probe, query, key, heads), value].map((linear) => floatLinear(graph, linear));
  const finish = await afterAttention(tower);

  const shares = graph.node('Softmax', [reshape(graph, scoresOf(graph, last), [-1, tokens, heads, 1])], { axis: 1 });
  const values = reshape(graph, valuesOf(graph, last), [-1, tokens, heads, width / heads]);
  const attended = graph.node('ReduceSum', [graph.node('Mul', [values, shares]), graph.integers([1])], { keepdims: 0 });
  return {
    value: finish(graph, reshape(graph, attended, [-1, width])),
    width,
    ofPatch: (taps, patches) => finish(taps, valuesOf(taps, patches)),
  };
}

/** The probe is constant, so a token's score for each head is linear in it. Softmax ignores the keys' bias. */
function scoring(probe: Float32Array, query: Linear, key: Linear, heads: number): Linear {
  const width = probe.length;
  const weight = new Float64Array(heads * width);
  for (let channel = 0; channel < width; channel++) {
    const row = channel * width;
    const projected = probe.reduce((sum, each, at) => sum + each * query.weight[row + at], query.bias[channel]);
    const head = Math.floor((channel * heads) / width);
    const scaled = projected * Math.sqrt(heads / width);
    for (let at = 0; at < width; at++) weight[head * width + at] += scaled * key.weight[row + at];
  }
  return { weight: new Float32Array(weight), bias: new Float32Array(heads) };
}

async function afterAttention(tower: Tower): Promise<Layer> {
  const { width, mlpWidth, activation } = tower;
  const project = await headLinear(tower, 'head.attention.out_proj', [width, width]);
  const normalise = await layerNorm(tower, 'head.layernorm');
  const widen = await headLinear(tower, 'head.mlp.fc1', [mlpWidth, width]);
  const narrow = await headLinear(tower, 'head.mlp.fc2', [width, mlpWidth]);
  return (graph, attended) => {
    const projected = project(graph, attended);
    const hidden = activate(graph, activation, widen(graph, normalise(graph, projected)));
    return graph.node('Add', [projected, narrow(graph, hidden)]);
  };
}
