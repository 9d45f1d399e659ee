import { type Matrix, rowOf, rowsOf } from '../learning/matrix.js';

// The operating system commits this memory only as it is written to.
const MAX_KEPT_VALUES = 64e6;

/** Keeps a table's features from its first reading, so that only a large table has to be read twice. */
export class KeptRows {
  private matrix?: Matrix;
  private count: number = 0;
  /** How many rows, at the start of the matrix, have been given away. */
  private taken: number = 0;
  /** Where each row is, and which is at each place, once some have been moved. */
  private order?: { readonly placeOf: Int32Array; readonly indexAt: Int32Array };

  /** Rows come in order, and may have gaps. */
  keep(index: number, values: Float32Array): void {
    const columns = values.length;
    if (this.count === 0)
      this.matrix = { rows: Math.floor(MAX_KEPT_VALUES / columns), columns, values: new Float32Array(MAX_KEPT_VALUES) };
    this.count = index + 1;
    if (this.matrix && index < this.matrix.rows) rowOf(this.matrix, index).set(values);
    else this.matrix = undefined;
  }

  /** Undefined if the table was too large to keep, or rows have been taken. */
  peek(): Matrix | undefined {
    return this.order ? undefined : this.matrix;
  }

  /** These distinct rows, in this order. They are moved and not copied, so each can be taken only once. */
  take(indices: readonly number[]): Matrix | undefined {
    const { matrix } = this;
    if (!matrix) return undefined;
    const unmoved = Int32Array.from({ length: this.count }, (_, index) => index);
    this.order ??= { placeOf: unmoved, indexAt: unmoved.slice() };
    const { placeOf, indexAt } = this.order;
    if (indices.some((index) => placeOf[index] < this.taken)) {
      // The table is read again from here on, so these rows would only take up memory.
      this.matrix = undefined;
      return undefined;
    }
    const spare = new Float32Array(matrix.columns);
    for (const index of indices) {
      const place = this.taken++;
      const from = placeOf[index];
      const displaced = indexAt[place];
      spare.set(rowOf(matrix, place));
      rowOf(matrix, place).set(rowOf(matrix, from));
      rowOf(matrix, from).set(spare);
      placeOf[displaced] = from;
      indexAt[from] = displaced;
      placeOf[index] = place;
    }
    return rowsOf(matrix, this.taken - indices.length, this.taken);
  }
}
