/** Evidence that an error rate is below a limit, from rows that may be in groups. */

// The error rates that are set against the limit, as shares of it.
const ALTERNATIVES: readonly number[] = [0, 0.1, 0.25, 0.5, 0.75];

/** Counts rows and their errors. A group's rows are taken to be right or wrong together (Kish). */
export class ErrorCount {
  rows: number = 0;
  errors: number = 0;
  private squares: number = 0;
  private readonly sizes: Map<string, number> = new Map();

  add(group: string, isError: boolean): void {
    const size = this.sizes.get(group) ?? 0;
    this.sizes.set(group, size + 1);
    this.squares += 2 * size + 1;
    this.rows++;
    this.errors += Number(isError);
  }

  /** How many independent rows these are worth. */
  get effectiveRows(): number {
    return this.rows === 0 ? 0 : this.rows ** 2 / this.squares;
  }

  /**
   * Whether the error rate is below `limit`, with at most a chance of `risk` of saying so wrongly. It is a mean of
   * likelihood ratios, so by Ville's inequality that chance holds however often it is asked as rows are added. With
   * `scale`, it answers for that many times as many such rows.
   */
  isBelow(limit: number, risk: number, scale: number = 1): boolean {
    const rows = scale * this.effectiveRows;
    const errors = this.rows === 0 ? 0 : (rows * this.errors) / this.rows;
    const ratios = ALTERNATIVES.map((share) =>
      Math.exp(
        (errors > 0 ? errors * Math.log(share) : 0) + (rows - errors) * Math.log((1 - share * limit) / (1 - limit)),
      ),
    );
    return ratios.reduce((total, ratio) => total + ratio) / ratios.length >= 1 / risk;
  }
}
