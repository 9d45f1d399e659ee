import { addScaled, dot, emptyMatrix, type Matrix, rowOf } from './matrix.js';
import { multiply } from './products.js';

// The factoring takes about a second at this many.
const MAX_ROWS = 2000;
// Copies and centring make the products singular. This share of their mean is far below any useful penalty.
const JITTER = 1e-4;

/**
 * The rows in a basis of the space that they span. With an L2 penalty the best coefficients lie in that space, so a
 * fit there is the same fit, with as many columns as rows.
 */
export class RowSpace {
  readonly coordinates: Matrix;

  private constructor(
    private readonly features: Matrix,
    /** The Cholesky factor of the rows' products with each other. */
    private readonly factor: Matrix<Float64Array>,
  ) {
    this.coordinates = { ...factor, values: new Float32Array(factor.values) };
  }

  /** Undefined where it would not save time. */
  static async of(features: Matrix): Promise<RowSpace | undefined> {
    if (features.rows > Math.min(MAX_ROWS, features.columns / 2)) return undefined;
    const factor = cholesky(await multiply(features, features, { transposed: true }));
    return factor && new RowSpace(features, factor);
  }

  /** From vectors of coefficients for the coordinates, one after another, to those for the features. */
  async expand(coefficients: Float64Array): Promise<Float32Array> {
    const { rows } = this.features;
    const mixes = emptyMatrix(coefficients.length / rows, rows);
    for (let vector = 0; vector < mixes.rows; vector++) {
      // Back-substitution with the factor's transpose.
      const mix = coefficients.slice(vector * rows, (vector + 1) * rows);
      for (let row = rows - 1; row >= 0; row--) {
        const line = rowOf(this.factor, row);
        mix[row] /= line[row];
        addScaled(mix.subarray(0, row), -mix[row], line);
      }
      rowOf(mixes, vector).set(mix);
    }
    return (await multiply(mixes, this.features)).values;
  }
}

// Undefined when all rows are zero, or rounding has made the matrix indefinite.
function cholesky({ rows, values }: Matrix): Matrix<Float64Array> | undefined {
  const factor = { rows, columns: rows, values: new Float64Array(rows * rows) };
  const lines = Array.from({ length: rows }, (_, row) => rowOf(factor, row).subarray(0, row));
  const jitter = (JITTER * lines.reduce((trace, _, row) => trace + values[row * rows + row], 0)) / rows;
  for (const [row, line] of lines.entries()) {
    for (let column = 0; column < row; column++)
      line[column] = (values[row * rows + column] - dot(lines[column], line)) / factor.values[column * rows + column];
    const rest = values[row * rows + row] + jitter - dot(line, line);
    if (!(rest > 0)) return undefined;
    factor.values[row * rows + row] = Math.sqrt(rest);
  }
  return factor;
}
