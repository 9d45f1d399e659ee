/**
 * Chooses how much each group of features counts. Ridge regression on the weighted groups has a closed form, and so has
 * the gradient of its cross-validated loss. The weights minimise that loss.
 */

import { sum } from '../collections.js';
import { cholesky, solveRows } from './cholesky.js';
import { dealIntoFolds } from './look-alikes.js';
import type { LabelledRows } from './loss-kernel.js';
import { addScaled, dot, emptyMatrix, type Matrix, rowOf, scale, selectRows } from './matrix.js';
import { multiply } from './products.js';
import { standardizeInPlace } from './standardize.js';

/** How the rows are related. */
export interface Kinship {
  /** Each row's group, which no fold divides. */
  readonly groups: readonly string[];
  /** Whether the rows come in bursts. Any network recognises another frame, so the folds then keep look-alikes together. */
  readonly hasBursts: boolean;
}

/** The kernel of each group of features, and last the ridge's, between the rows that are trained on and held out. */
interface Fold {
  readonly held: readonly number[];
  /** A row for each class. */
  readonly targets: Matrix;
  readonly within: readonly Float64Array[];
  readonly across: readonly Float64Array[];
}

const FOLDS = 3;
const STEPS = 16;
// The most that a step changes the logarithm of a weight.
const STEP_SIZE = 0.4;
const MOMENTUM = 0.7;
const FIRST_RIDGE = 0.1;
// Copies among the rows would otherwise take the ridge to zero.
const JITTER = 1e-4;
// A group with no weight could not be recovered from the standardised features, as the audit needs.
const LEAST_SHARE = 1e-3;
// What the scores may be multiplied by before the softmax. More would let a few rows decide.
const SHARPNESSES: readonly number[] = [4, 6, 8, 11, 15, 20];

/** Each group's share of the total variance. It overwrites the features, so give it a matrix that nothing else uses. */
export async function chooseGroupWeights(
  rows: LabelledRows,
  widths: readonly number[],
  kinship: Kinship,
): Promise<number[]> {
  standardizeInPlace(rows.features);
  const grams: Matrix[] = [];
  for (const [at, width] of widths.entries())
    grams.push(await computeGram(rows.features, sum(widths.slice(0, at)), width));
  const foldOf = dealIntoFolds(rows.labels, kinship.groups, FOLDS, kinship.hasBursts ? grams[0] : undefined);
  const targets = listTargets(rows);
  const folds = [...new Set(foldOf)].map((fold) => cutFold(grams, targets, foldOf, fold));

  let weights = [...widths.map(() => 1 / widths.length), FIRST_RIDGE];
  const velocity = new Float64Array(weights.length);
  for (let step = 0; step < STEPS && folds.length > 1; step++) {
    addScaled(scale(velocity, MOMENTUM), 1, await computeSlopes(weights, folds, targets, rows.sets !== undefined));
    const steepest = Math.max(...velocity.map(Math.abs));
    if (!(steepest > 0)) break;
    weights = weights.map((weight, at) => weight * Math.exp((-STEP_SIZE * velocity[at]) / steepest));
  }
  const total = sum(weights.slice(0, -1));
  const shares = widths.map((_, at) => Math.max(weights[at] / total, LEAST_SHARE));
  return shares.map((share) => share / sum(shares));
}

function cutFold(grams: readonly Matrix[], targets: Matrix, foldOf: Int32Array, fold: number): Fold {
  const held = [...foldOf.keys()].filter((row) => foldOf[row] === fold);
  const trained = [...foldOf.keys()].filter((row) => foldOf[row] !== fold);
  const cut = (rows: readonly number[]): Float64Array[] =>
    [...grams, undefined].map((gram) => {
      const block = new Float64Array(rows.length * trained.length);
      let at = 0;
      for (const row of rows)
        for (const column of trained)
          block[at++] = gram ? gram.values[row * gram.columns + column] : Number(row === column);
      return block;
    });
  return { held, targets: transpose(selectRows(targets, trained)), within: cut(trained), across: cut(held) };
}

/**
 * The slope of the held-out loss in the log of each weight. With the duals A = K⁻¹Y, the scores are K′A. If the loss has
 * the gradient D in them, it has DAᵀ in K′ and -K⁻¹K′ᵀDAᵀ in K.
 */
async function computeSlopes(
  weights: readonly number[],
  folds: readonly Fold[],
  targets: Matrix,
  isMultiLabel: boolean,
): Promise<Float64Array> {
  const slopes = new Float64Array(weights.length);
  const combine = (terms: readonly Float64Array[]): Float64Array =>
    // The constant stands for the intercepts.
    terms.reduce((kernel, term, at) => addScaled(kernel, weights[at], term), new Float64Array(terms[0].length).fill(1));
  const scores = emptyMatrix(targets.rows, targets.columns);
  const fits = [];
  for (const fold of folds) {
    const { columns } = fold.targets;
    const factor = cholesky({ rows: columns, columns, values: combine(fold.within) }, JITTER);
    if (!factor) return slopes;
    const duals = solveRows(factor, fold.targets);
    const kernel = { rows: fold.held.length, columns, values: new Float32Array(combine(fold.across)) };
    const own = await multiply(kernel, duals, { transposed: true });
    for (const [at, row] of fold.held.entries()) rowOf(scores, row).set(rowOf(own, at));
    fits.push({ ...fold, factor, duals, kernel });
  }

  // Squared error prefers the features that recognise a burst, so it serves only where there is no softmax.
  const predicted = isMultiLabel ? scores : toProbabilities(scores, targets);
  const errors = { ...predicted, values: predicted.values.map((value, at) => value - targets.values[at]) };
  for (const { held, within, across, factor, duals, kernel } of fits) {
    const own = selectRows(errors, held);
    const pulls = solveRows(factor, await multiply(transpose(own), kernel));
    const byAcross = new Float64Array((await multiply(own, duals)).values);
    const byWithin = new Float64Array((await multiply(transpose(pulls), duals)).values);
    for (const at of slopes.keys()) slopes[at] += weights[at] * (dot(across[at], byAcross) - dot(within[at], byWithin));
  }
  return slopes;
}

/** The softmax of the scores, at the sharpness that has the least log loss. */
function toProbabilities(scores: Matrix, targets: Matrix): Matrix {
  const candidates = SHARPNESSES.map((sharpness) => {
    const probabilities = { ...scores, values: scores.values.map((score) => Math.exp(sharpness * score)) };
    let loss = 0;
    for (let row = 0; row < scores.rows; row++) {
      const shares = rowOf(probabilities, row);
      const total = sum(shares);
      for (const at of shares.keys()) shares[at] /= total;
      loss -= Math.log(shares[rowOf(targets, row).indexOf(1)]);
    }
    return { probabilities, loss };
  });
  return candidates.reduce((best, other) => (other.loss < best.loss ? other : best)).probabilities;
}

function transpose({ rows, columns, values }: Matrix): Matrix {
  return {
    rows: columns,
    columns: rows,
    values: values.map((_, at) => values[(at % rows) * columns + Math.floor(at / rows)]),
  };
}

/** The Gram matrix of one group of columns, with a mean diagonal near 1. */
async function computeGram(features: Matrix, start: number, width: number): Promise<Matrix> {
  const group = emptyMatrix(features.rows, width);
  for (let row = 0; row < features.rows; row++)
    rowOf(group, row).set(rowOf(features, row).subarray(start, start + width));
  const gram = await multiply(group, group, { transposed: true });
  return { ...gram, values: gram.values.map((value) => value / width) };
}

/** A column for each class, which is 1 in the rows that have it. */
function listTargets({ labels, sets, classes }: LabelledRows): Matrix {
  const targets = emptyMatrix(labels.length, classes);
  for (const [row, label] of labels.entries()) {
    if (sets) rowOf(targets, row).set(rowOf(sets, label));
    else rowOf(targets, row)[label] = 1;
  }
  return targets;
}
