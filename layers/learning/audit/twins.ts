import { ELEMENT_TYPES, Graph } from '../../networks/onnx/graph.js';
import { loadRuntime, openSession } from '../../networks/onnx/runtime.js';
import { emptyMatrix, type Matrix, rowOf, rowsOf } from '../matrix.js';

/** Rows of standardised features. A row may be made on demand, and is good until the next is asked for. */
export interface Vectors {
  readonly count: number;
  at(row: number): Float32Array;
}

export interface Nearest {
  readonly test: number;
  readonly train: number;
  readonly cosine: number;
}

// Folding the features into this many sums changes a cosine of 0.8 by about 0.03.
const FOLDED_WIDTH = 192;
// About two seconds on two cores.
const MAX_PAIRS = 5e8;
const MIN_ROWS_COMPARED = 500;
const PAIRS_PER_BLOCK: number = 2 ** 22;

/** The most alike training row for each test row, or on a very large set for an even sample of them. */
export async function findNearest(train: Vectors, test: Vectors): Promise<Nearest[]> {
  const step = Math.max(1, Math.floor(test.count / Math.max(MIN_ROWS_COMPARED, MAX_PAIRS / train.count)));
  const compared = Array.from({ length: Math.ceil(test.count / step) }, (_, at) => at * step);
  const sample = { count: compared.length, at: (row: number): Float32Array => test.at(compared[row]) };
  const best = await bestMatches(folded(train), folded(sample));
  return compared.map((row, at) => ({
    test: row,
    train: best[at],
    cosine: cosineOf(test.at(row), train.at(best[at])),
  }));
}

/** A count sketch of each row, at unit length: every feature goes to one sum, with a fixed random sign. */
function folded(vectors: Vectors): Matrix {
  const sketches = emptyMatrix(vectors.count, FOLDED_WIDTH);
  const signs = vectors.at(0).map((_, at) => (Math.imul(Math.imul(at + 1, 0x9e3779b1) >>> 15, 0x85ebca6b) >> 31) | 1);
  for (let row = 0; row < vectors.count; row++) {
    const [values, sums] = [vectors.at(row), rowOf(sketches, row)];
    for (let start = 0; start < values.length; start += FOLDED_WIDTH) {
      const width = Math.min(FOLDED_WIDTH, values.length - start);
      for (let at = 0; at < width; at++) sums[at] += values[start + at] * signs[start + at];
    }
    const length = Math.sqrt(dot(sums, sums)) || 1;
    for (let at = 0; at < FOLDED_WIDTH; at++) sums[at] /= length;
  }
  return sketches;
}

async function bestMatches(train: Matrix, test: Matrix): Promise<number[]> {
  const graph = new Graph();
  const inputs = ['test', 'train'].map((name) => graph.input(name, 'float32', [name, FOLDED_WIDTH]));
  const best = graph.node('ArgMax', [graph.node('Gemm', inputs, { transB: 1 })], { axis: 1 });
  graph.output('best', graph.node('Cast', [best], { to: ELEMENT_TYPES.float32 }));
  const [{ Tensor }, session] = [await loadRuntime(), await openSession(graph.toBytes())];
  const tensorOf = ({ rows, values }: Matrix): InstanceType<typeof Tensor> =>
    new Tensor('float32', values, [rows, FOLDED_WIDTH]);
  try {
    const matches: number[] = [];
    const blockRows = Math.max(16, Math.floor(PAIRS_PER_BLOCK / train.rows));
    for (let start = 0; start < test.rows; start += blockRows) {
      const block = rowsOf(test, start, Math.min(start + blockRows, test.rows));
      const outputs = await session.run({ test: tensorOf(block), train: tensorOf(train) });
      for (const match of outputs.best.data as Float32Array) matches.push(match);
    }
    return matches;
  } finally {
    await session.release();
  }
}

function dot(a: Float32Array, b: Float32Array): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += a[at] * b[at];
  return total;
}

function cosineOf(a: Float32Array, b: Float32Array): number {
  return dot(a, b) / (Math.sqrt(dot(a, a) * dot(b, b)) || 1);
}
