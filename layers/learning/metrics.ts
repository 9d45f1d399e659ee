import { mean, sum } from '../collections.js';
import { bootstrapIntervals, effectiveSize, wilsonInterval } from './intervals.js';
import { argmax, type Matrix, rowOf } from './matrix.js';
import { areaUnder, precisionRecallPoints, type Ranking, rank, rocPoints, thin } from './ranking.js';
import type { ClassScore, Interval, Metrics, RocCurve, Scores } from './scores.js';

type Probabilities = Matrix<Float32Array | Float64Array>;

interface ClassResult extends ClassScore {
  readonly predicted: number;
  readonly correct: number;
}

// Spark clips probabilities here before it takes their logarithm.
const MIN_PROBABILITY = 1e-15;
const CURVE_SPACING = 0.01;

/**
 * Scores class probabilities against the true class indices. `groups` are the rows that are not independent. `labels`
 * may end with classes that have no column of probabilities: their rows are errors, and are left out of the log loss.
 */
export function score(
  labels: readonly string[],
  probabilities: Probabilities,
  truth: Int32Array,
  groups: readonly (readonly number[])[] = Array.from(truth, (_, row) => [row]),
): Scores & { readonly curves: RocCurve[] } {
  const predictions = truth.map((_, row) => argmax(rowOf(probabilities, row)));
  const losses = lossesOf(probabilities, truth);
  const meanLoss = (rows: readonly number[]): number =>
    mean(rows.filter((row) => truth[row] < probabilities.columns).map((row) => losses[row]));
  const confusion = labels.map(() => labels.map(() => 0));
  for (const [row, label] of truth.entries()) confusion[label][predictions[row]]++;

  const classResults = resultsByClass(labels, truth, predictions, truth.keys());
  const correct = sum(classResults.map((each) => each.correct));
  const { curves, areas, areasUnderPR } = rankClasses(classResults, probabilities, truth);
  const [f1, macroF1, lossInterval] = bootstrapIntervals(groups, (sample) => {
    const resampled = resultsByClass(labels, truth, predictions, sample);
    return [weighted(resampled, 'f1'), macroF1Of(resampled), meanLoss(sample)];
  });
  const size = effectiveSize(groups);
  // If every row is right, the bootstrap interval has no width, which would overstate the certainty.
  const widened = ([low, high]: Interval): Interval => (low === high ? wilsonInterval(low, size) : [low, high]);
  return {
    metrics: {
      accuracy: correct / truth.length,
      f1: weighted(classResults, 'f1'),
      weightedPrecision: weighted(classResults, 'precision'),
      weightedRecall: weighted(classResults, 'recall'),
      macroF1: macroF1Of(classResults),
      logLoss: meanLoss([...truth.keys()]),
      ...areas,
    },
    intervals: {
      accuracy: wilsonInterval(correct / truth.length, size),
      f1: widened(f1),
      macroF1: widened(macroF1),
      logLoss: lossInterval,
    },
    confusion,
    perClass: classResults.map(({ predicted, correct, ...classScore }, at) => ({
      ...classScore,
      ...(areasUnderPR && { areaUnderPR: areasUnderPR[at] }),
    })),
    ...(areasUnderPR && { positiveLabel: labels[1] }),
    curves,
  };
}

/** The metrics that count right answers, without intervals or curves. */
export function quickMetrics(
  probabilities: Probabilities,
  truth: Int32Array,
): Pick<Metrics, 'accuracy' | 'f1' | 'macroF1'> {
  const predictions = truth.map((_, row) => argmax(rowOf(probabilities, row)));
  const classResults = resultsByClass(Array(probabilities.columns).fill(''), truth, predictions, truth.keys());
  return {
    accuracy: weighted(classResults, 'recall'),
    f1: weighted(classResults, 'f1'),
    macroF1: macroF1Of(classResults),
  };
}

function lossesOf({ columns, values }: Probabilities, truth: Int32Array): Float64Array {
  return Float64Array.from(truth, (label, row) => -Math.log(Math.max(values[row * columns + label], MIN_PROBABILITY)));
}

function resultsByClass(
  labels: readonly string[],
  truth: Int32Array,
  predictions: Int32Array,
  rows: Iterable<number>,
): ClassResult[] {
  const [supports, predicteds, corrects] = [0, 1, 2].map(() => new Int32Array(labels.length));
  for (const row of rows) {
    supports[truth[row]]++;
    predicteds[predictions[row]]++;
    if (truth[row] === predictions[row]) corrects[truth[row]]++;
  }
  return labels.map((label, index) => {
    const support = supports[index];
    const predicted = predicteds[index];
    const correct = corrects[index];
    const over = (total: number): number => (correct === 0 ? 0 : correct / total);
    return {
      label,
      precision: over(predicted),
      recall: over(support),
      f1: over((support + predicted) / 2),
      support,
      predicted,
      correct,
    };
  });
}

function weighted(classResults: readonly ClassResult[], figure: 'precision' | 'recall' | 'f1'): number {
  return sum(classResults.map((each) => each[figure] * each.support)) / sum(classResults.map((each) => each.support));
}

// A class with no test row has no recall, and so no F1. Predicting it already costs the true class its recall.
function macroF1Of(classResults: readonly ClassResult[]): number {
  return mean(classResults.filter((each) => each.support > 0).map((each) => each.f1));
}

function rankClasses(
  classResults: readonly ClassResult[],
  { columns, values }: Probabilities,
  truth: Int32Array,
): { curves: RocCurve[]; areas: Partial<Metrics>; areasUnderPR?: number[] } {
  const rankingOf = (index: number): Ranking =>
    rank(
      Float64Array.from(truth, (_, row) => values[row * columns + index]),
      (row) => truth[row] === index,
    );
  const curveOf = (index: number): RocCurve => {
    const points = rocPoints(rankingOf(index));
    return { label: classResults[index].label, area: areaUnder(points), points: thin(points, CURVE_SPACING) };
  };
  const present = [...classResults.keys()].filter((index) => index < columns && classResults[index].support > 0);
  if (present.length < 2) return { curves: [], areas: {} };
  if (columns === 2) {
    const curve = curveOf(1);
    const areasUnderPR = present.map((index) => areaUnder(precisionRecallPoints(rankingOf(index))));
    return { curves: [curve], areas: { areaUnderROC: curve.area, areaUnderPR: areasUnderPR[1] }, areasUnderPR };
  }
  const curves = present.map(curveOf);
  const hardAreas = present.map((index) => {
    const { recall, predicted, correct, support } = classResults[index];
    return (recall + 1 - (predicted - correct) / (truth.length - support)) / 2;
  });
  return {
    curves,
    areas: { macroRocAuc: mean(curves.map((curve) => curve.area)), macroRocAucOfHardLabels: mean(hardAreas) },
  };
}
