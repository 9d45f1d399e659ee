import type { InferenceSession } from 'onnxruntime-common';
import { Graph } from '../networks/onnx/graph.js';
import { loadRuntime, openSession } from '../networks/onnx/runtime.js';
import type { Matrix } from './matrix.js';

// Opening one takes longer than most products. They hold no memory between calls.
const sessions: Map<boolean, Promise<InferenceSession>> = new Map();

/** `a` times `b`, or times `b` transposed, on ONNX Runtime's vector kernels. */
export async function multiply(
  a: Matrix,
  b: Matrix,
  { transposed = false }: { transposed?: boolean } = {},
): Promise<Matrix> {
  const opening = sessions.get(transposed) ?? openProduct(transposed);
  sessions.set(transposed, opening);
  const [session, { Tensor }] = [await opening, await loadRuntime()];
  const [left, right] = [a, b].map(({ rows, columns, values }) => new Tensor('float32', values, [rows, columns]));
  const { product } = await session.run({ a: left, b: right });
  return { rows: a.rows, columns: product.dims[1], values: product.data as Float32Array };
}

function openProduct(transposed: boolean): Promise<InferenceSession> {
  const graph = new Graph();
  const inputs = ['a', 'b'].map((name) => graph.input(name, 'float32', [`${name}_rows`, `${name}_columns`]));
  graph.output('product', graph.node('Gemm', inputs, { transB: Number(transposed) }));
  return openSession(graph.toBytes(), { enableCpuMemArena: false, enableMemPattern: false });
}
