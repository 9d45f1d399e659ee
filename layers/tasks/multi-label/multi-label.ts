import { copyFindings } from '../../audit/copy-findings.js';
import { baselineFindings, doubtfulLabels } from '../../audit/label-findings.js';
import { sum } from '../../collections.js';
import type { Metric } from '../../contracts/requests.js';
import { classFindings, findUnknownLabels, matchClasses } from '../../datasets/classes.js';
import type { Finding } from '../../datasets/dataset.js';
import { placesByGroup } from '../../datasets/groups.js';
import { findLabelErrors, labelText } from '../../datasets/label-sets.js';
import { addMargins, type Head, type HeadOutput, marginsOf } from '../../learning/head.js';
import type { HeldOut } from '../../learning/held-out.js';
import { indicatorMatrixOf } from '../../learning/loss.js';
import { rowOf } from '../../learning/matrix.js';
import type { Regression, RegressionSettings } from '../../learning/regression.js';
import type { PicturedPrediction } from '../../learning/scores.js';
import { isGiven, type LabelPredictions, scoreSets, setMetrics } from '../../learning/set-metrics.js';
import { binaryLoss, SIGMOID_LOSS, sigmoid } from '../../learning/sigmoid-loss.js';
import { logLossOf } from '../../learning/validation.js';
import { giveLabels, type Limits } from '../../networks/classifiers/rule.js';
import type { Graph } from '../../networks/onnx/graph.js';
import { counted } from '../../wording.js';
import type { Column } from '../../writers/columns.js';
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
import { foldsByLabels, splitByLabels } from './split.js';
import { labelIndicatorsOf, setTargets } from './targets.js';
import { chooseThresholds, USUAL_THRESHOLD } from './thresholds.js';

const MISTAKES_PER_LABEL = 6;
// More would take a report past 5 MB.
const MAX_MISTAKES = 36;

/** Any number of labels for each image, with a logistic regression and a threshold for each label. */
export const MULTI_LABEL: Task = {
  isMultiLabel: true,
  presentation: {
    labelNoun: 'label',
    headlineMetrics: ['meanAveragePrecision', 'microF1', 'subsetAccuracy', 'macroF1'],
    mainMetric: 'microF1',
    curves: 'precision-recall',
    hasConfusionMatrix: false,
    describeLabels: (count: number, noun: string): string => `${counted(count, 'label')}, any number for each ${noun}`,
    describeMistakes: (count: number): string => `${counted(count, 'image has', 'images have')} a label wrong`,
  },
  split: splitByLabels,
  foldsOf: foldsByLabels,
  scorable: matchClasses,
  targetsOf: setTargets,
  loss: SIGMOID_LOSS,
  smoothing: 0.2,
  finishHead,
  objectivesOf,
  heldOutScore,
  assess,
  heldOutAccuracy: (heldOut: HeldOut, { thresholds = [] }: Head): number => metricsOf(heldOut, thresholds).accuracy,
  audit,
  auditCopies: copyFindings,
  correctedLabels,
  headFromLogits,
  isComplete: ({ thresholds, intercepts }: Head): boolean => thresholds?.length === intercepts.length,
  apply,
  addHead: (graph: Graph, features: string, head: Head): string =>
    graph.node('Sigmoid', [addMargins(graph, features, head)]),
  uncertaintyOf,
  labelColumn: { name: 'labels', type: 'texts' },
  predictionColumns,
  predictionCells,
};

function finishHead(head: Head, heldOut?: HeldOut): Head {
  return { ...head, thresholds: heldOut ? chooseThresholds(heldOut) : head.intercepts.map(() => USUAL_THRESHOLD) };
}

async function objectivesOf(
  regression: Regression,
  position: Float64Array,
  { regParam, elasticNetParam }: RegressionSettings,
): Promise<number[]> {
  const { labels, classes, setWeights } = regression.rows;
  const probabilities = await regression.probabilities(position, [0, labels.length]);
  const truth = indicatorMatrixOf(regression.rows);
  const weights = setWeights && indicatorMatrixOf({ labels, classes, sets: setWeights });
  const width = position.length / classes - 1;
  return Array.from({ length: classes }, (_, label) => {
    const places = Array.from(labels, (_, row) => row * classes + label);
    const losses = places.map(
      (at) => (weights?.values[at] ?? 1) * binaryLoss(probabilities.values[at], truth.values[at]),
    );
    const penalties = position
      .slice(label * width, (label + 1) * width)
      .map((value) => elasticNetParam * Math.abs(value) + ((1 - elasticNetParam) / 2) * value ** 2);
    return sum(losses) / labels.length + regParam * sum(penalties);
  });
}

function heldOutScore(heldOut: HeldOut, metric: Metric): number {
  if (metric === 'logLoss') return logLossOf(heldOut);
  return metricsOf(heldOut, Array(heldOut.classes).fill(USUAL_THRESHOLD))[metric];
}

function metricsOf(heldOut: HeldOut, thresholds: readonly number[]): ReturnType<typeof setMetrics> {
  const answers = { probabilities: heldOut.probabilities, truth: indicatorMatrixOf(heldOut), thresholds };
  return setMetrics(answers, [...heldOut.labels.keys()]);
}

function assess(scored: ScoredRows): Assessment {
  const { rows, isCrossValidated } = scored;
  const labels = [...scored.labels, ...findUnknownLabels(scored.labels, rows)];
  const answers = { ...withLabelsNeverGiven(scored, labels.length), truth: labelIndicatorsOf(labels, rows) };
  const { probabilities, truth } = answers;
  const { curves, ...scores } = scoreSets(labels, answers, placesByGroup(rows));
  const predictions = rows.map(({ origin }, row): PicturedPrediction => {
    const shares = rowOf(probabilities, row);
    const own = labels.filter((_, at) => rowOf(truth, row)[at] === 1);
    const given = labels.filter((_, at) => isGiven(answers, row, at));
    return {
      origin,
      label: labelText(own),
      prediction: labelText(given),
      errors: findLabelErrors(own, given),
      confidence: Math.min(...shares.map((share, at) => (isGiven(answers, row, at) ? share : 1 - share))),
    };
  });
  const perLabel = Math.max(Math.min(MISTAKES_PER_LABEL, Math.floor(MAX_MISTAKES / labels.length)), 2);
  const weakestFirst = [...labels.keys()].sort((a, b) => scores.perClass[a].f1 - scores.perClass[b].f1);
  const mistakes = weakestFirst.flatMap((at) => {
    const wrong = mistakesOf(answers, at).slice(0, perLabel);
    return wrong.map(({ row, share }) => ({
      ...predictions[row],
      confidence: share,
      about: { label: labels[at] },
    }));
  });
  return {
    scores,
    curves,
    predictions,
    mistakes: mistakes.slice(0, MAX_MISTAKES),
    confidence: [],
    findings: baselineFindings(scores, rows.length, isCrossValidated),
  };
}

/** Widens the predictions to `columns` labels. The model does not have the added ones, so it never gives them. */
function withLabelsNeverGiven(
  { labels, head, probabilities, rowThresholds }: ScoredRows,
  columns: number,
): Omit<LabelPredictions, 'truth'> {
  const { rows } = probabilities;
  const wide = { rows, columns, values: new Float64Array(rows * columns) };
  for (let row = 0; row < rows; row++) rowOf(wide, row).set(rowOf(probabilities, row));
  const widen = (thresholds: readonly number[]): number[] =>
    Array.from({ length: columns }, (_, at) => thresholds[at] ?? 1);
  return {
    probabilities: wide,
    thresholds: widen(head.thresholds as readonly number[]),
    rowThresholds: rowThresholds?.map((thresholds) => thresholds && widen(thresholds)),
    knownLabels: labels.length,
  };
}

/** The mistakes on one label, the worst first. */
function mistakesOf(answers: LabelPredictions, label: number): { row: number; share: number }[] {
  const { probabilities, truth } = answers;
  return Array.from({ length: truth.rows }, (_, row) => ({
    row,
    share: rowOf(probabilities, row)[label],
    isMissed: rowOf(truth, row)[label] === 1,
  }))
    .filter(({ row, isMissed }) => isGiven(answers, row, label) !== isMissed)
    .sort((a, b) => binaryLoss(b.share, Number(b.isMissed)) - binaryLoss(a.share, Number(a.isMissed)));
}

function audit(
  { labels, train, test, findings }: DataSplit,
  _: TaskSettings,
  { noun, heldOut, isCrossValidated }: AuditContext,
): Finding[] {
  return [
    ...classFindings(train.rows, test, noun, isCrossValidated),
    ...findings,
    ...(heldOut ? doubtfulLabels(heldOut, train.rows, labels) : []),
  ];
}

function correctedLabels({ kind, label, suggested }: Finding, labels: readonly string[]): string[] | undefined {
  if (kind === 'missing-label') return [...labels, suggested as string];
  return kind === 'suspect-label' ? labels.filter((each) => each !== label) : undefined;
}

function headFromLogits(rows: readonly Float64Array[], { bias, threshold }: { bias: number; threshold: number }): Head {
  return { coefficients: rows, intercepts: rows.map(() => bias), thresholds: rows.map(() => threshold) };
}

function apply(head: Head, features: Float32Array): HeadOutput {
  const margins = marginsOf(head, features);
  return { rawPrediction: margins, probability: margins.map(sigmoid) };
}

function uncertaintyOf(probability: readonly number[]): number {
  return Math.max(...probability.map((share) => 2 * Math.min(share, 1 - share)));
}

function predictionColumns(labels: readonly string[]): Column[] {
  return [
    { name: 'predictions', type: 'texts' },
    { name: 'probability', type: 'probabilities', labels },
  ];
}

function predictionCells(model: Labeller, probability: ArrayLike<number>, limits?: Limits): PredictionCells {
  const { given, ...why } = giveLabels(model.labels, model.head, probability, limits);
  return {
    predictions: limits?.isRejected ? null : given,
    probability: Object.fromEntries(model.labels.map((label, at) => [label, probability[at]])),
    ...why,
  };
}
