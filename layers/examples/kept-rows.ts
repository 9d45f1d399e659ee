import { type Matrix, rowOf, rowsOf } from '../learning/matrix.js';

// The operating system commits this memory only as it is written to.
const MAX_KEPT_VALUES = 64e6;

/** Keeps a table's features from its first reading, so that only a large table has to be read twice. */
export class KeptRows {
  private matrix?: Matrix;
  private count: number = 0;

  /** Rows come in order, and may have gaps. */
  keep(index: number, values: Float32Array): void {
    const columns = values.length;
    if (this.count === 0)
      this.matrix = { rows: Math.floor(MAX_KEPT_VALUES / columns), columns, values: new Float32Array(MAX_KEPT_VALUES) };
    this.count = index + 1;
    if (this.matrix && index < this.matrix.rows) rowOf(this.matrix, index).set(values);
    else this.matrix = undefined;
  }

  /** Undefined if the table was too large to keep, or has been taken. */
  peek(): Matrix | undefined {
    return this.matrix;
  }

  /** These distinct rows, in this order. They are moved and not copied, so this can be called only once. */
  take(indices: readonly number[]): Matrix | undefined {
    const { matrix } = this;
    if (!matrix) return undefined;
    this.matrix = undefined;
    const indexAt = Int32Array.from({ length: this.count }, (_, index) => index);
    const placeOf = indexAt.slice();
    const spare = new Float32Array(matrix.columns);
    for (const [place, index] of indices.entries()) {
      const [from, displaced] = [placeOf[index], indexAt[place]];
      spare.set(rowOf(matrix, place));
      rowOf(matrix, place).set(rowOf(matrix, from));
      rowOf(matrix, from).set(spare);
      placeOf[displaced] = from;
      indexAt[from] = displaced;
    }
    return rowsOf(matrix, 0, indices.length);
  }
}
