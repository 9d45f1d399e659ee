import type { Graph } from '../networks/onnx/graph.js';
import { clusterCentres, normalize } from './clusters.js';
import type { RowRange } from './loss-kernel.js';
import { dot, type Matrix, rowOf, rowsOf } from './matrix.js';
import { multiply } from './products.js';

/** What a model's training images are like. */
export interface Familiarity {
  /** The range of columns that it uses. */
  readonly start: number;
  readonly length: number;
  /**
   * Whether those features are square roots, to be squared first. The strongest features best reveal unfamiliar images.
   */
  readonly squares: boolean;
  /** The directions of clusters of the training rows, one after another, in signed bytes and base64. */
  readonly centres: string;
  /** The quantiles, at `SHARES`, of the held-out training rows' cosines to their nearest centres. */
  readonly cosines: readonly number[];
}

export interface FamiliarityScore {
  /** About the share of the model's own images that are less like its training set than this one. */
  readonly familiarity: number;
  readonly unfamiliar: boolean;
}

const UNFAMILIAR_SHARE = 0.05;
const SHARES: readonly number[] = [UNFAMILIAR_SHARE, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95];

const MAX_CENTRES = 32;
const MIN_ROWS_PER_CENTRE = 8;
// With fewer held-out rows, even their lowest cosine would flag far more than UNFAMILIAR_SHARE of new images.
const MIN_ROWS = 15;
// Keeps the steps between cosines above zero, also in float32.
const LEAST_STEP = 1e-5;

/** Clusters the rows, which it overwrites. It also returns each held-out row's cosine to its nearest centre. */
export async function fitFamiliarity(
  rows: Matrix,
  folds: readonly RowRange[],
  { start, squares }: Pick<Familiarity, 'start' | 'squares'>,
): Promise<{ readonly familiarity: Familiarity; readonly heldOut: readonly number[] } | undefined> {
  if ((folds.at(-1)?.[1] ?? 0) < MIN_ROWS) return undefined;
  const count = Math.min(Math.ceil(rows.rows / MIN_ROWS_PER_CENTRE), MAX_CENTRES);
  if (squares) for (let at = 0; at < rows.values.length; at++) rows.values[at] **= 2;
  normalize(rows);
  const all = [...Array(rows.rows).keys()];
  const heldOut: number[] = [];
  for (const [first, end] of folds) {
    const others = await clusterCentres(
      rows,
      all.filter((row) => row < first || row >= end),
      count,
    );
    const cosines = await multiply(rowsOf(rows, first, end), others, { transposed: true });
    for (let row = 0; row < cosines.rows; row++) heldOut.push(Math.max(...rowOf(cosines, row)));
  }
  const sorted = heldOut.toSorted((a, b) => a - b);
  const cosines = SHARES.map((share, at) => {
    const cosine = sorted[Math.max(Math.floor(share * (sorted.length + 1)) - 1, 0)];
    return Number((cosine - (SHARES.length - at) * LEAST_STEP).toFixed(6));
  });
  return {
    familiarity: {
      start,
      length: rows.columns,
      squares,
      centres: packed(await clusterCentres(rows, all, count)),
      cosines,
    },
    heldOut,
  };
}

function packed(centres: Matrix): string {
  const bytes = new Int8Array(centres.values.length);
  for (let row = 0; row < centres.rows; row++) {
    const peak = rowOf(centres, row).reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
    bytes.set(
      rowOf(centres, row).map((value) => Math.round((127 * value) / peak)),
      row * centres.columns,
    );
  }
  return Buffer.from(bytes.buffer).toString('base64');
}

function unpacked({ centres, length }: Familiarity): Matrix {
  const values = new Float32Array(new Int8Array(Buffer.from(centres, 'base64')));
  return normalize({ rows: values.length / length, columns: length, values });
}

/** Familiarity interpolates linearly between the quantiles. It is written as a sum of ramps, which ONNX can compute. */
function rampsOf({ cosines }: Familiarity): { readonly from: number; readonly to: number; readonly rise: number }[] {
  const xs = [Math.min(cosines[0] - LEAST_STEP, 0), ...cosines, 1];
  const ys = [0, ...SHARES, 1];
  return xs.slice(1).map((to, at) => ({ from: xs[at], to, rise: ys[at + 1] - ys[at] }));
}

export function familiarityScorer(summary: Familiarity): (features: Float32Array) => FamiliarityScore {
  const { start, length, squares, cosines } = summary;
  const matrix = unpacked(summary);
  const ramps = rampsOf(summary);
  const centres = Array.from({ length: matrix.rows }, (_, row) => new Float64Array(rowOf(matrix, row)));
  return (features: Float32Array): FamiliarityScore => {
    const values = new Float64Array(features.subarray(start, start + length));
    if (squares) for (let at = 0; at < length; at++) values[at] **= 2;
    const cosine = Math.max(...centres.map((centre) => dot(centre, values))) / (Math.sqrt(dot(values, values)) || 1);
    const shares = ramps.map(({ from, to, rise }) => rise * Math.min(Math.max((cosine - from) / (to - from), 0), 1));
    return {
      familiarity: Math.min(
        shares.reduce((a, b) => a + b),
        1,
      ),
      unfamiliar: cosine < cosines[0],
    };
  };
}

/** Adds the same score to a graph. It uses only operators that mean the same in the older opsets of users' networks. */
export function addFamiliarityScore(
  graph: Graph,
  features: string,
  summary: Familiarity,
): Record<keyof FamiliarityScore, string> {
  const { start, length, squares, cosines } = summary;
  const centres = unpacked(summary);
  const ramps = rampsOf(summary);
  const row = (numbers: readonly number[]): string => graph.constant(Float32Array.from(numbers));
  const places = graph.constant(Int32Array.from({ length }, (_, at) => start + at));
  const run = graph.node('Gather', [features, places], { axis: 1 });
  const values = graph.node('LpNormalization', [squares ? graph.node('Mul', [run, run]) : run], { axis: 1 });
  const all = graph.node('Gemm', [values, graph.constant(centres.values, [centres.rows, length]), row([0])], {
    transB: 1,
  });
  const asMap = graph.node('Reshape', [all, graph.integers([0, 1, -1])]);
  const cosine = graph.node('Flatten', [graph.node('GlobalMaxPool', [asMap])]);
  const past = graph.node('Sub', [cosine, row(ramps.map(({ from }) => from))]);
  const along = graph.node('Div', [past, row(ramps.map(({ from, to }) => to - from))]);
  const climbed = graph.node('HardSigmoid', [along], { alpha: { float: 1 }, beta: { float: 0 } });
  const rises = graph.constant(
    Float32Array.from(ramps, ({ rise }) => rise),
    [ramps.length, 1],
  );
  const flat = (value: string): string => graph.node('Reshape', [value, graph.integers([-1])]);
  return {
    familiarity: flat(graph.node('MatMul', [climbed, rises])),
    unfamiliar: flat(graph.node('Less', [cosine, graph.scalar(cosines[0])])),
  };
}

/** Whether far more rows are unfamiliar than would be among images like the training set. */
export function isDrift(unfamiliar: number, rows: number): boolean {
  const expected = UNFAMILIAR_SHARE * rows;
  return unfamiliar >= Math.max(3 * expected, expected + 4 * Math.sqrt(expected) + 1, 3);
}
