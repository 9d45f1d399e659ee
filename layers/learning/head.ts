import type { Graph } from '../networks/onnx/graph.js';
import { dot } from './matrix.js';

/** A fitted logistic regression, in the features' own units. Two classes have one row, more have one each. */
export interface Head {
  readonly coefficients: readonly Float64Array[];
  readonly intercepts: readonly number[];
}

export interface HeadOutput {
  /** The margins, as in Spark: `[-m, m]` for two classes. */
  readonly rawPrediction: number[];
  readonly probability: number[];
}

export function applyHead({ coefficients, intercepts }: Head, features: Float32Array): HeadOutput {
  const values = new Float64Array(features);
  const margins = coefficients.map((row, index) => dot(row, values) + intercepts[index]);
  if (margins.length > 1) return { rawPrediction: margins, probability: softmax(margins) };
  return { rawPrediction: [-margins[0], margins[0]], probability: softmax([0, margins[0]]) };
}

/** With its margins divided by a temperature, which changes how sure it is and never what it predicts. */
export function cooled({ coefficients, intercepts }: Head, temperature: number): Head {
  return {
    coefficients: coefficients.map((row) => row.map((value) => value / temperature)),
    intercepts: intercepts.map((value) => value / temperature),
  };
}

/** With the digits that float32 features can use, which halves a stored model. */
export function shortened({ coefficients, intercepts }: Head): Head {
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
export function addHead(graph: Graph, features: string, { coefficients, intercepts }: Head): string {
  // Two classes are a softmax whose first stays at zero.
  const skipped = coefficients.length === 1 ? 1 : 0;
  const [classes, width] = [coefficients.length + skipped, coefficients[0].length];
  const [weights, biases] = [new Float32Array(classes * width), new Float32Array(classes)];
  for (const [at, row] of coefficients.entries()) weights.set(row, (at + skipped) * width);
  biases.set(intercepts, skipped);
  return graph.node('Softmax', [
    graph.node('Gemm', [features, graph.constant(weights, [classes, width]), graph.constant(biases)], { transB: 1 }),
  ]);
}
