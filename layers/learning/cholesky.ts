import { addScaled, dot, type Matrix, rowOf } from './matrix.js';

/**
 * The lower factor of a matrix with `ridge` times its mean diagonal added to its diagonal. Undefined when all of it is
 * zero, or rounding has made it indefinite.
 */
export function cholesky(
  { rows, values }: Matrix<Float32Array | Float64Array>,
  ridge: number,
): Matrix<Float64Array> | undefined {
  const factor = { rows, columns: rows, values: new Float64Array(rows * rows) };
  const lines = Array.from({ length: rows }, (_, row) => rowOf(factor, row).subarray(0, row));
  const jitter = (ridge * lines.reduce((trace, _, row) => trace + values[row * rows + row], 0)) / rows;
  for (const [row, line] of lines.entries()) {
    for (let column = 0; column < row; column++)
      line[column] = (values[row * rows + column] - dot(lines[column], line)) / factor.values[column * rows + column];
    const rest = values[row * rows + row] + jitter - dot(line, line);
    if (!(rest > 0)) return undefined;
    factor.values[row * rows + row] = Math.sqrt(rest);
  }
  return factor;
}

/** Solves for each row of `sides`, with the matrix that has this lower factor. */
export function solveRows(factor: Matrix<Float64Array>, sides: Matrix): Matrix {
  const lines = Array.from({ length: factor.rows }, (_, row) => rowOf(factor, row).subarray(0, row));
  const solved = { ...sides, values: new Float32Array(sides.values.length) };
  for (let side = 0; side < sides.rows; side++) {
    const values = new Float64Array(rowOf(sides, side));
    for (const [row, line] of lines.entries())
      values[row] = (values[row] - dot(line, values)) / factor.values[row * factor.rows + row];
    for (let row = factor.rows - 1; row >= 0; row--) {
      values[row] /= factor.values[row * factor.rows + row];
      addScaled(values.subarray(0, row), -values[row], lines[row]);
    }
    rowOf(solved, side).set(values);
  }
  return solved;
}
