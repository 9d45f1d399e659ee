import { baselineFindings, confusionFindings, imbalanceFindings, suspectFindings } from '../../audit/class-findings.js';
import { copyFindings } from '../../audit/copy-findings.js';
import type { Metric } from '../../contracts/requests.js';
import { classFindings, findUnknownLabels } from '../../datasets/classes.js';
import type { Finding } from '../../datasets/dataset.js';
import { placesByGroup } from '../../datasets/groups.js';
import { confidenceLevels } from '../../learning/confidence.js';
import type { Head } from '../../learning/head.js';
import { addHead, applyHead } from '../../learning/head.js';
import type { HeldOut } from '../../learning/held-out.js';
import { SOFTMAX_LOSS } from '../../learning/loss.js';
import { addScaled, argmax, rowOf } from '../../learning/matrix.js';
import { quickMetrics, score } from '../../learning/metrics.js';
import type { PicturedPrediction } from '../../learning/scores.js';
import { accuracyOf, logLossOf } from '../../learning/validation.js';
import { giveLabels, type Limits } from '../../networks/classifiers/rule.js';
import { counted } from '../../wording.js';
import { type Column, textColumns } from '../../writers/columns.js';
import type {
  Assessment,
  AuditContext,
  DataSplit,
  Labeller,
  PredictionCells,
  ScoredRows,
  Task,
  TaskSettings,
} from '../task.js';
import { classIndices, classTargets, foldsByClass, scorableRows, splitByClass } from './targets.js';

const MAX_MISTAKES = 24;

/** One class for each image. */
export const SINGLE_LABEL: Task = {
  isMultiLabel: false,
  presentation: {
    labelNoun: 'class',
    headlineMetrics: ['accuracy', 'f1', 'macroF1', 'logLoss'],
    mainMetric: 'accuracy',
    curves: 'roc',
    hasConfusionMatrix: true,
    describeLabels: (count: number): string => counted(count, 'class', 'classes'),
    describeMistakes: (count: number): string => `${counted(count, 'mistake')} in all`,
  },
  split: splitByClass,
  foldsOf: foldsByClass,
  scorable: scorableRows,
  targetsOf: classTargets,
  loss: SOFTMAX_LOSS,
  smoothing: 0.2,
  heldOutScore,
  assess,
  heldOutAccuracy: accuracyOf,
  audit,
  auditCopies: copyFindings,
  correctedLabels: ({ kind, suggested }: Finding): string[] | undefined =>
    kind === 'suspect-label' ? [suggested as string] : undefined,
  headFromLogits,
  isComplete: (): boolean => true,
  apply: applyHead,
  addHead,
  uncertaintyOf,
  labelColumn: { name: 'label', type: 'text' },
  predictionColumns,
  predictionCells,
};

function heldOutScore(heldOut: HeldOut, metric: Metric): number {
  return metric === 'logLoss' ? logLossOf(heldOut) : quickMetrics(heldOut.probabilities, heldOut.labels)[metric];
}

function assess({ labels, rows, probabilities, isCrossValidated }: ScoredRows): Assessment {
  const predictions = rows.map(({ origin, label }, row): PicturedPrediction => {
    const shares = rowOf(probabilities, row);
    return { origin, label, prediction: labels[argmax(shares)], confidence: shares[argmax(shares)] };
  });
  const classes = [...labels, ...findUnknownLabels(labels, rows)];
  const truth = classIndices(classes, rows);
  const groups = placesByGroup(rows);
  const { curves, ...scores } = score(classes, probabilities, truth, groups);
  return {
    scores,
    curves,
    predictions,
    mistakes: predictions
      .filter(({ label, prediction }) => label !== prediction)
      .sort((a, b) => b.confidence - a.confidence)
      .slice(0, MAX_MISTAKES),
    confidence: confidenceLevels(probabilities, truth, groups),
    findings: [...baselineFindings(scores, isCrossValidated), ...confusionFindings(predictions, isCrossValidated)],
  };
}

function audit(
  { labels, train, test, findings }: DataSplit,
  { classWeight }: TaskSettings,
  { noun, heldOut, isCrossValidated }: AuditContext,
): Finding[] {
  // The labels look like measurements, not classes, so advice to add examples of each would mislead.
  if (findings.some(({ kind }) => kind === 'measurements')) return [...findings];
  return [
    ...classFindings(train.rows, test, noun, isCrossValidated),
    ...findings,
    ...(classWeight ? [] : imbalanceFindings(train.rows, noun)),
    ...(heldOut ? suspectFindings(heldOut, train.rows, labels) : []),
  ];
}

// A binary head has a single logit, the difference of the two. The bias is left out, since it cancels in a softmax.
function headFromLogits(rows: readonly Float64Array[]): Head {
  const coefficients = rows.length === 2 ? [addScaled(rows[1].slice(), -1, rows[0])] : rows;
  return { coefficients, intercepts: coefficients.map(() => 0) };
}

function uncertaintyOf(probability: readonly number[]): number {
  const [first, second] = probability.toSorted((a, b) => b - a);
  return 1 - (first - second);
}

function predictionColumns(labels: readonly string[]): Column[] {
  return [...textColumns('prediction'), { name: 'probability', type: 'probabilities', labels }];
}

function predictionCells(model: Labeller, probability: ArrayLike<number>, limits?: Limits): PredictionCells {
  const { given, ...why } = giveLabels(model.labels, model.head, probability, limits);
  return {
    prediction: given.at(0) ?? null,
    probability: Object.fromEntries(model.labels.map((label, at) => [label, probability[at]])),
    ...why,
  };
}
