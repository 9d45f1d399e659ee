// With fewer rows that repeat a label, a column may follow the labels by chance.
const MIN_REPEATS = 10;

/**
 * Finds, row by row, the columns of a table that only encode its labels, such as a class's number or one-hot columns.
 */
export class LabelCopyFinder {
  /** The first row of each label. */
  private readonly firsts: Map<string, Float32Array> = new Map();
  /** The columns that have had one value for each label so far. */
  private constant?: number[];
  private repeats: number = 0;

  add(label: string, values: Float32Array): void {
    this.constant ??= [...values.keys()];
    if (this.constant.length === 0) return;
    const first = this.firsts.get(label);
    if (first) {
      this.constant = this.constant.filter((column) => values[column] === first[column]);
      this.repeats++;
    } else this.firsts.set(label, values);
  }

  /** The columns that each give the label away or, failing those, the columns that do so together. */
  find(): number[] {
    const rows = [...this.firsts.values()];
    if (this.repeats < MIN_REPEATS || rows.length < 2) return [];
    const countValues = (columns: readonly number[]): number =>
      new Set(rows.map((row) => columns.map((column) => row[column]).join())).size;
    const varying = (this.constant ?? []).filter((column) => countValues([column]) > 1);
    const exact = varying.filter((column) => countValues([column]) === rows.length);
    if (exact.length > 0) return exact;
    return countValues(varying) === rows.length ? varying : [];
  }
}
