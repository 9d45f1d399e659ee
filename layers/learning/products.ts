import { Graph } from '../networks/onnx/graph.js';
import { loadRuntime, openSession } from '../networks/onnx/runtime.js';
import type { Matrix } from './matrix.js';

/** `a` times `b`, or times `b` transposed, on ONNX Runtime's vector kernels. */
export async function multiply(
  a: Matrix,
  b: Matrix,
  { transposed = false }: { transposed?: boolean } = {},
): Promise<Matrix> {
  const graph = new Graph();
  const inputs = [graph.input('a', 'float32', [a.rows, a.columns]), graph.input('b', 'float32', [b.rows, b.columns])];
  graph.output('product', graph.node('Gemm', inputs, { transB: Number(transposed) }));
  const [{ Tensor }, session] = [await loadRuntime(), await openSession(graph.toBytes())];
  try {
    const [left, right] = [a, b].map(({ rows, columns, values }) => new Tensor('float32', values, [rows, columns]));
    const { product } = await session.run({ a: left, b: right });
    return { rows: a.rows, columns: product.dims[1], values: product.data as Float32Array };
  } finally {
    await session.release();
  }
}
