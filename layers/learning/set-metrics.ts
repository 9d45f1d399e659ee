import { mean, spread, sum } from '../collections.js';
import { bootstrapIntervals, effectiveSize, wilsonInterval } from './intervals.js';
import type { Matrix } from './matrix.js';
import { averagePrecision, precisionRecallPoints, type Ranking, rank } from './ranking.js';
import type { ClassScore, Interval, Metrics, RocCurve, Scores } from './scores.js';
import { binaryLoss } from './sigmoid-loss.js';

/** Rows that may each have several labels, with a model's probabilities. */
export interface LabelPredictions {
  readonly probabilities: Matrix<Float32Array | Float64Array>;
  /** Zeros and ones. */
  readonly truth: Matrix;
  readonly thresholds: readonly number[];
  /** Each row's own thresholds, when different models predicted the rows. */
  readonly rowThresholds?: readonly (readonly number[] | undefined)[];
  /** How many of the labels, from the first, the model has. The log loss is over those. @default all */
  readonly knownLabels?: number;
}

type SetMetrics = Metrics &
  Required<Pick<Metrics, 'meanAveragePrecision' | 'microF1' | 'subsetAccuracy' | 'hammingLoss'>>;

interface LabelCounts {
  correct: number;
  predicted: number;
  support: number;
}

const CURVE_POINTS = 150;
const WITH_INTERVALS = ['f1', 'macroF1', 'logLoss', 'meanAveragePrecision', 'microF1'] as const;
// Each resample ranks every label anew, so on a large set the interval comes from a sample, and is then narrowed.
const MAX_RESAMPLED_CELLS = 20_000;

/** Whether a row gets a label. */
export function isGiven(
  { probabilities, thresholds, rowThresholds }: LabelPredictions,
  row: number,
  label: number,
): boolean {
  return probabilities.values[row * probabilities.columns + label] >= (rowThresholds?.[row] ?? thresholds)[label];
}

/** `groups` are the rows that are not independent. */
export function scoreSets(
  labels: readonly string[],
  answers: LabelPredictions,
  groups: readonly (readonly number[])[],
): Scores & { readonly curves: RocCurve[] } {
  const rows = groups.flat();
  const metrics = setMetrics(answers, rows);
  const perClass = countsByLabel(answers, rows).map(
    (each, at): ClassScore => ({
      label: labels[at],
      ...ratesOf(each),
      support: each.support,
      averagePrecision: averagePrecision(rankingOf(answers, rows, at)) || 0,
      threshold: answers.thresholds[at],
    }),
  );
  const curves = perClass.flatMap(({ label, support, averagePrecision: area = 0 }, at) => {
    const points = support > 0 ? precisionRecallPoints(rankingOf(answers, rows, at)) : [];
    return support > 0 ? { label, area, points: [...spread(points, CURVE_POINTS), points[points.length - 1]] } : [];
  });
  return { metrics, intervals: intervalsOf(answers, groups, metrics), confusion: [], perClass, curves };
}

/** Equal to scikit-learn's, with macro F1 and the mean precision taken over the labels that some row has. */
export function setMetrics(answers: LabelPredictions, rows: readonly number[]): SetMetrics {
  const { probabilities, truth } = answers;
  const { columns } = truth;
  const { knownLabels = columns } = answers;
  let exact = 0;
  let loss = 0;
  for (const row of rows) {
    let wrong = 0;
    for (let at = row * columns, label = 0; label < columns; at++, label++) {
      wrong += Number(Number(isGiven(answers, row, label)) !== truth.values[at]);
      if (label < knownLabels) loss += binaryLoss(probabilities.values[at], truth.values[at]);
    }
    if (wrong === 0) exact++;
  }
  const labelCounts = countsByLabel(answers, rows);
  const [correct, predicted, support] = (['correct', 'predicted', 'support'] as const).map((count) =>
    sum(labelCounts.map((each) => each[count])),
  );
  const weighted = (rate: 'precision' | 'recall' | 'f1'): number =>
    sum(labelCounts.map((each) => ratesOf(each)[rate] * each.support)) / (support || 1);
  const present = [...labelCounts.keys()].filter((at) => labelCounts[at].support > 0);
  return {
    accuracy: exact / rows.length,
    f1: weighted('f1'),
    weightedPrecision: weighted('precision'),
    weightedRecall: weighted('recall'),
    macroF1: mean(present.map((at) => ratesOf(labelCounts[at]).f1)),
    logLoss: loss / (rows.length * knownLabels),
    meanAveragePrecision: mean(present.map((at) => averagePrecision(rankingOf(answers, rows, at)))),
    microF1: ratesOf({ correct, predicted, support }).f1,
    subsetAccuracy: exact / rows.length,
    hammingLoss: (predicted + support - 2 * correct) / (rows.length * columns),
  };
}

function intervalsOf(
  answers: LabelPredictions,
  groups: readonly (readonly number[])[],
  metrics: SetMetrics,
): Scores['intervals'] {
  const affordable = (groups.length * MAX_RESAMPLED_CELLS) / answers.truth.values.length;
  const some = spread(groups, Math.max(Math.ceil(affordable), 200));
  const centres = setMetrics(answers, some.flat());
  const narrowing = Math.sqrt(some.length / groups.length);
  const size = effectiveSize(groups);
  const intervals = bootstrapIntervals(some, (sample) => {
    const resampled = setMetrics(answers, sample);
    return WITH_INTERVALS.map((name) => resampled[name]);
  });
  const [f1, macroF1, logLoss, meanAveragePrecision, microF1] = WITH_INTERVALS.map((name, at): Interval => {
    const [low, high] = intervals[at].map((end) => Math.max(metrics[name] + (end - centres[name]) * narrowing, 0));
    if (name === 'logLoss') return [low, high];
    // If every row is right, the bootstrap interval has no width, which would overstate the certainty.
    return low === high ? wilsonInterval(low, size) : [low, Math.min(high, 1)];
  });
  return { accuracy: wilsonInterval(metrics.accuracy, size), f1, macroF1, logLoss, meanAveragePrecision, microF1 };
}

function countsByLabel(answers: LabelPredictions, rows: readonly number[]): LabelCounts[] {
  const { truth, thresholds } = answers;
  return thresholds.map((_, label) => {
    const counts = { correct: 0, predicted: 0, support: 0 };
    for (const row of rows) {
      const at = row * truth.columns + label;
      const predicted = Number(isGiven(answers, row, label));
      counts.correct += predicted * truth.values[at];
      counts.predicted += predicted;
      counts.support += truth.values[at];
    }
    return counts;
  });
}

function ratesOf({ correct, predicted, support }: LabelCounts): Pick<ClassScore, 'precision' | 'recall' | 'f1'> {
  const over = (total: number): number => (correct === 0 ? 0 : correct / total);
  return { precision: over(predicted), recall: over(support), f1: over((predicted + support) / 2) };
}

function rankingOf({ probabilities, truth }: LabelPredictions, rows: readonly number[], label: number): Ranking {
  const places = rows.map((row) => row * truth.columns + label);
  return rank(
    places.map((at) => probabilities.values[at]),
    (row) => truth.values[places[row]] === 1,
  );
}
