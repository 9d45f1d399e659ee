import type { InferenceSession } from 'onnxruntime-common';
import { Graph } from '../networks/onnx/graph.js';
import { loadRuntime, openSession } from '../networks/onnx/runtime.js';
import type { Matrix } from './matrix.js';

// Opening a session takes longer than most products. They hold no memory between calls.
const sessions: Map<string, Promise<InferenceSession>> = new Map();

export interface ProductOptions {
  readonly transposed?: boolean;
  /** For a small product while other threads are busy, from which ONNX Runtime's own threads would only take time. */
  readonly onOneThread?: boolean;
}

/** `a` times `b`, or times `b` transposed, on ONNX Runtime's vector kernels. */
export async function multiply(
  a: Matrix,
  b: Matrix,
  { transposed = false, onOneThread = false }: ProductOptions = {},
): Promise<Matrix> {
  const key = `${transposed} ${onOneThread}`;
  const opening = sessions.get(key) ?? openProduct(transposed, onOneThread);
  sessions.set(key, opening);
  const session = await opening;
  const { Tensor } = await loadRuntime();
  const [left, right] = [a, b].map(({ rows, columns, values }) => new Tensor('float32', values, [rows, columns]));
  const { product } = await session.run({ a: left, b: right });
  return { rows: a.rows, columns: product.dims[1], values: product.data as Float32Array };
}

function openProduct(transposed: boolean, onOneThread: boolean): Promise<InferenceSession> {
  const graph = new Graph();
  const inputs = ['a', 'b'].map((name) => graph.input(name, 'float32', [`${name}_rows`, `${name}_columns`]));
  graph.output('product', graph.node('Gemm', inputs, { transB: Number(transposed) }));
  return openSession(graph.toBytes(), {
    enableCpuMemArena: false,
    enableMemPattern: false,
    ...(onOneThread && { intraOpNumThreads: 1 }),
  });
}
