import { sum } from '../collections.js';
import { calibrated } from './calibration.js';
import type { HeldOut } from './held-out.js';
import type { Loss } from './loss.js';
import type { RowRange } from './loss-kernel.js';
import { emptyMatrix, type Matrix, rowOf } from './matrix.js';
import type { Regression, RegressionSettings } from './regression.js';

/** Training examples in folds. Each example is `views` rows of the regression, next to each other. */
export interface FoldedRegression {
  readonly regression: Regression;
  readonly examples: number;
  readonly views: number;
  /** Consecutive ranges of examples, from 0. Examples after the last fold are always trained on. */
  readonly folds: readonly RowRange[];
}

export interface ValidateOptions {
  /** How many folds to hold out in turn. @default all */
  readonly folds?: number;
  /** The share of each other fold to train on. @default 1 */
  readonly share?: number;
  /** Fits to start from. */
  readonly from?: HeldOut;
  /** The first folds' fits, if these settings have been through them already. */
  readonly done?: HeldOut;
  /** Keeps to `maxIter` and `tol`. Otherwise the fits are rough, which is all that ranking needs. */
  readonly exact?: boolean;
  readonly onFit?: () => void;
}

const ROUGH = { tol: 1e-3, maxIter: 30, patience: 2 } as const;
// An iteration in a row space costs next to nothing.
const ROUGH_IN_ROW_SPACE = { tol: 1e-4, maxIter: 60, patience: 2 } as const;

/** Cross-validates one setting: fits without each fold in turn, and predicts that fold. */
export async function validate(
  folded: FoldedRegression,
  settings: RegressionSettings,
  options: ValidateOptions = {},
): Promise<HeldOut> {
  const { regression, examples, views } = folded;
  const { share = 1, from, done, exact, onFit } = options;
  const folds = folded.folds.slice(0, options.folds);
  const { features, prior, labels: rowLabels, ...targets } = regression.rows;
  const { classes } = targets;
  const { loss } = regression;
  const labels = Int32Array.from({ length: folds[folds.length - 1][1] }, (_, example) => rowLabels[example * views]);
  const probabilities = emptyMatrix(labels.length, classes);
  const rough = regression.space ? ROUGH_IN_ROW_SPACE : ROUGH;
  const used = exact ? settings : { ...settings, tol: rough.tol, maxIter: Math.min(settings.maxIter, rough.maxIter) };
  const positions: Float64Array[] = [];
  for (const [fold, [start, end]] of folds.entries()) {
    const others = folded.folds
      .filter((_, each) => each !== fold)
      .map(([first, last]) => [first, first + Math.ceil((last - first) * share)]);
    const ranges = joined([...others, [folded.folds[folded.folds.length - 1][1], examples]]).map(
      ([first, last]): RowRange => [first * views, last * views],
    );
    const how = { ranges, start: from?.positions[fold], patience: exact ? undefined : rough.patience };
    const position = done?.positions[fold] ?? (await regression.fit(used, how)).position;
    positions.push(position);
    probabilities.values.set(
      overViews(await regression.probabilities(position, [start * views, end * views]), views, loss),
      start * classes,
    );
    onFit?.();
  }
  const heldOut = { ...targets, labels, probabilities, loss, positions };
  // Label smoothing makes a fit under-confident, so its log loss says little until it is calibrated.
  return targets.smoothing ? calibrated(heldOut) : heldOut;
}

/** The fewest folds that hold out this many examples, or all of them. */
export function foldsFor({ folds }: FoldedRegression, examples: number): number {
  return folds.findIndex(([, end]) => end >= examples) + 1 || folds.length;
}

/** 1 for each row that was predicted rightly, and 0 for the others. */
export function rightRowsOf(heldOut: HeldOut): Int32Array {
  const { probabilities, labels, loss } = heldOut;
  return labels.map((label, row) => Number(loss.isRight(rowOf(probabilities, row), label, heldOut)));
}

export function accuracyOf(heldOut: HeldOut): number {
  return sum(rightRowsOf(heldOut)) / heldOut.labels.length;
}

/** Weighted as the fit's own loss is. */
export function logLossOf(heldOut: HeldOut): number {
  const { probabilities, labels, classWeights } = heldOut;
  let loss = 0;
  let weight = 0;
  for (const [row, label] of labels.entries()) {
    loss += (classWeights?.[label] ?? 1) * heldOut.loss.lossOf(rowOf(probabilities, row), label, heldOut);
    weight += classWeights?.[label] ?? 1;
  }
  return loss / weight;
}

// Each range costs a call into the kernel.
function joined(ranges: readonly number[][]): number[][] {
  const whole: number[][] = [];
  for (const [first, last] of ranges) {
    if (whole.at(-1)?.[1] === first) whole[whole.length - 1][1] = last;
    else whole.push([first, last]);
  }
  return whole;
}

// Prediction averages the views' features, and so their margins.
function overViews(probabilities: Matrix, views: number, loss: Loss): Float32Array {
  if (views === 1) return probabilities.values;
  const means = emptyMatrix(probabilities.rows / views, probabilities.columns);
  for (let example = 0; example < means.rows; example++) {
    const each = Array.from({ length: views }, (_, view) => rowOf(probabilities, example * views + view));
    rowOf(means, example).set(loss.combine(each));
  }
  return means.values;
}
