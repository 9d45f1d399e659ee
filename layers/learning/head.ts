import type { Decider } from '../networks/classifiers/rule.js';
import type { Graph } from '../networks/onnx/graph.js';
import { dot } from './matrix.js';

/** A fitted logistic regression, in the features' own units. Two classes have one row, more have one each. */
export interface Head extends Decider {
  readonly coefficients: readonly Float64Array[];
  readonly intercepts: readonly number[];
  /** Whether the features are first scaled to a length of 1, as for a head of text embeddings. */
  readonly normalizes?: boolean;
}

export interface HeadOutput {
  /** The margins, as in Spark: `[-m, m]` for two classes. */
  readonly rawPrediction: number[];
  readonly probability: number[];
}

export function marginsOf(head: Head, features: Float32Array): number[] {
  const values = new Float64Array(features);
  const factor = inputFactorOf(head, features);
  return head.coefficients.map((row, index) => factor * dot(row, values) + head.intercepts[index]);
}

/** What a head multiplies these features by. */
export function inputFactorOf({ normalizes }: Head, features: Float32Array): number {
  return normalizes ? 1 / (Math.hypot(...features) || 1) : 1;
}

export function applyHead(head: Head, features: Float32Array): HeadOutput {
  const margins = marginsOf(head, features);
  if (margins.length > 1) return { rawPrediction: margins, probability: softmax(margins) };
  return { rawPrediction: [-margins[0], margins[0]], probability: softmax([0, margins[0]]) };
}

/** Divides a head's margins by a temperature, which changes its confidence and never its most likely class. */
export function withTemperature({ coefficients, intercepts }: Head, temperature: number): Head {
  return {
    coefficients: coefficients.map((row) => row.map((value) => value / temperature)),
    intercepts: intercepts.map((value) => value / temperature),
  };
}

/** Rounds the coefficients to the precision of float32, which the features have. That halves a stored model's size. */
export function withRoundedCoefficients({ coefficients, intercepts }: Head): Head {
  const short = (value: number): number => {
    const factor = 10 ** Math.min(7 - Math.ceil(Math.log10(Math.abs(value))), 22);
    return Math.round(value * factor) / factor;
  };
  return { coefficients: coefficients.map((row) => row.map(short)), intercepts };
}

function softmax(margins: readonly number[]): number[] {
  const top = Math.max(...margins);
  const shares = margins.map((margin) => Math.exp(margin - top));
  const total = shares.reduce((a, b) => a + b);
  return shares.map((share) => share / total);
}

/** `applyHead`'s probabilities, as part of a graph. */
export function addHead(graph: Graph, features: string, head: Head): string {
  const { coefficients, intercepts } = head;
  if (coefficients.length > 1) return graph.node('Softmax', [addMargins(graph, features, head)]);
  // Two classes are a softmax whose first stays at zero.
  const both = {
    ...head,
    coefficients: [new Float64Array(coefficients[0].length), ...coefficients],
    intercepts: [0, ...intercepts],
  };
  return graph.node('Softmax', [addMargins(graph, features, both)]);
}

export function addMargins(graph: Graph, features: string, { coefficients, intercepts, normalizes }: Head): string {
  const shape = [coefficients.length, coefficients[0].length];
  const weights = new Float32Array(shape[0] * shape[1]);
  for (const [at, row] of coefficients.entries()) weights.set(row, at * shape[1]);
  const input = normalizes ? graph.node('LpNormalization', [features], { axis: 1 }) : features;
  const operands = [input, graph.constant(weights, shape), graph.constant(Float32Array.from(intercepts))];
  return graph.node('Gemm', operands, { transB: 1 });
}
