import { meanOf } from '../networks/running/pooling.js';

/** A matrix in row-major order. */
export interface Matrix<Values = Float32Array> {
  readonly rows: number;
  readonly columns: number;
  readonly values: Values;
}

export function emptyMatrix(rows: number, columns: number): Matrix {
  return { rows, columns, values: new Float32Array(rows * columns) };
}

export function rowOf<Values extends Float32Array | Float64Array>(
  { columns, values }: Matrix<Values>,
  row: number,
): Values {
  return values.subarray(row * columns, (row + 1) * columns) as Values;
}

export function dot(a: Float64Array, b: Float64Array): number {
  // Four sums let the processor overlap the additions.
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let i = 0;
  for (const end = a.length - 3; i < end; i += 4) {
    s0 += a[i] * b[i];
    s1 += a[i + 1] * b[i + 1];
    s2 += a[i + 2] * b[i + 2];
    s3 += a[i + 3] * b[i + 3];
  }
  for (; i < a.length; i++) s0 += a[i] * b[i];
  return s0 + s1 + s2 + s3;
}

/** Separate from `dot`, which V8 keeps fast only as long as it is given nothing but Float64Array. */
export function dotFloat32(a: Float32Array, b: Float32Array): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += a[at] * b[at];
  return total;
}

/** `target += factor * source`. */
export function addScaled(target: Float64Array, factor: number, source: Float64Array): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
  return target;
}

export function scale(target: Float64Array, factor: number): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] *= factor;
  return target;
}

/** The index of the largest value, or of the first if several are equal. */
export function argmax(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] > values[best]) best = i;
  return best;
}

/** Rows `start` up to `end`. They share the matrix's memory. */
export function rowsOf({ columns, values }: Matrix, start: number, end: number): Matrix {
  return { rows: end - start, columns, values: values.subarray(start * columns, end * columns) };
}

/** A copy of some rows, in the order given. */
export function selectRows<Values extends Float32Array | Float64Array>(
  matrix: Matrix<Values>,
  rows: readonly number[],
): Matrix<Values> {
  const { columns } = matrix;
  const values = new (matrix.values.constructor as new (length: number) => Values)(rows.length * columns);
  for (const [at, row] of rows.entries()) values.set(rowOf(matrix, row), at * columns);
  return { rows: rows.length, columns, values };
}

/** The mean of each block of `length` consecutive rows, such as the views of one image. */
export function meansOfBlocks(matrix: Matrix, length: number): Matrix {
  if (length === 1) return matrix;
  const means = emptyMatrix(matrix.rows / length, matrix.columns);
  for (let block = 0; block < means.rows; block++)
    rowOf(means, block).set(meanOf(Array.from({ length }, (_, at) => rowOf(matrix, block * length + at))));
  return means;
}
