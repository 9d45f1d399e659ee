import { compareText, groupBy } from '../../collections.js';
import type { Finding, Labelled, SkippedFile } from '../../datasets/dataset.js';
import type { Grouped } from '../../datasets/groups.js';
import { textColumns } from '../../datasets/writers/columns.js';
import { writeRows } from '../../datasets/writers/row-file.js';
import { confidenceLevels } from '../../learning/audit/calibration.js';
import { applyHead } from '../../learning/head.js';
import { argmax, type Matrix, rowOf } from '../../learning/matrix.js';
import { score } from '../../learning/metrics.js';
import type { HeldOut } from '../../learning/validation.js';
import { EVALUATION_FORMAT, type Evaluation, type Featurizing } from '../../reports/evaluation.js';
import type { PicturedPrediction, ReportData } from '../../reports/report-data.js';
import { writeJson } from '../../storage/store.js';
import type { Model } from '../model.js';
import { RESULTS, type Run, WORK } from '../run.js';
import { baselineFindings, confusionFindings } from './audit.js';
import { type Leak, leakFinding } from './leakage.js';

export interface TestSet extends Pick<Evaluation, 'leaderboard' | 'learningCurve' | 'reading'> {
  readonly data: string;
  readonly trainCount: number;
  readonly test: readonly Grouped[];
  readonly leaks: readonly Leak[];
  /** What the folds said of the training rows. */
  readonly heldOut?: HeldOut;
  readonly features: Matrix;
  readonly skipped: readonly SkippedFile[];
  readonly otherFiles: number;
  readonly findings: readonly Finding[];
  readonly featurizing?: Featurizing;
}

const PICTURES = 24;

export function classIndices(labels: readonly string[], rows: readonly Labelled[]): Int32Array {
  const indices = new Map(labels.map((label, index) => [label, index]));
  return Int32Array.from(rows, (row) => indices.get(row.label) ?? -1);
}

/** Scores a model on the test rows, and leaves the predictions and scores for the report step. */
export async function saveScores(run: Run, model: Model, set: TestSet): Promise<void> {
  const { labels } = model;
  const probabilities = {
    rows: set.test.length,
    columns: labels.length,
    values: new Float64Array(set.test.length * labels.length),
  };
  const predictions = set.test.map(({ origin, label }, row): PicturedPrediction => {
    const { probability } = applyHead(model.head, rowOf(set.features, row));
    probabilities.values.set(probability, row * labels.length);
    const best = argmax(probability);
    return { origin, label, prediction: labels[best], confidence: probability[best] };
  });
  const truth = classIndices(labels, set.test);
  const groups = [...groupBy(set.test.keys(), (row) => set.test[row].group).values()];
  const { curves, ...scores } = score(labels, probabilities, truth, groups);
  const isRight = (row: number): boolean => predictions[row].label === predictions[row].prediction;
  const { heldOut } = set;
  const evaluation: Evaluation = {
    formatVersion: EVALUATION_FORMAT,
    data: set.data,
    labels,
    counts: { train: set.trainCount, test: set.test.length, skipped: set.skipped.length },
    otherFiles: set.otherFiles,
    ...scores,
    training: model.training,
    features: model.features,
    featurizing: set.featurizing,
    leaderboard: set.leaderboard,
    learningCurve: set.learningCurve,
    // People choose a threshold from it, and nothing is chosen on the test rows.
    confidence: heldOut
      ? confidenceLevels(heldOut.probabilities, heldOut.labels, model.training.temperature)
      : confidenceLevels(probabilities, truth),
    findings: [
      ...set.findings,
      ...baselineFindings(scores),
      ...confusionFindings(predictions),
      ...set.leaks.map((leak) => leakFinding(leak, set.test, isRight)),
    ],
    reading: set.reading,
    confidenceFrom: heldOut ? 'folds' : 'test',
  };
  const mistakes = predictions
    .filter((each) => each.label !== each.prediction)
    .sort((a, b) => b.confidence - a.confidence);
  const scored: ReportData = {
    evaluation,
    curves,
    skipped: set.skipped,
    samples: sample(predictions),
    mistakes: mistakes.slice(0, PICTURES),
  };
  const columns = [
    ...textColumns('origin', 'label', 'prediction'),
    { name: 'probability', type: 'probabilities', labels } as const,
  ];
  await writeRows(
    run.work.locate(RESULTS.predictions),
    { columns },
    predictionRows(labels, predictions, probabilities),
  );
  await writeJson(run.work, WORK.scored, scored);
}

// One from each class in turn, right or wrong.
function sample(predictions: readonly PicturedPrediction[]): PicturedPrediction[] {
  const classes = [...groupBy(predictions, (each) => each.label).values()];
  const rounds = Array.from({ length: PICTURES }, (_, round) => classes.flatMap((members) => members[round] ?? []));
  return rounds.flat().slice(0, PICTURES);
}

function* predictionRows(
  labels: readonly string[],
  predictions: readonly PicturedPrediction[],
  probabilities: Matrix<Float64Array>,
): Iterable<object> {
  for (const row of [...predictions.keys()].sort((a, b) => compareText(predictions[a].origin, predictions[b].origin))) {
    const shares = rowOf(probabilities, row);
    yield { ...predictions[row], probability: Object.fromEntries(labels.map((label, at) => [label, shares[at]])) };
  }
}
