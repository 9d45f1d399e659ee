import { groupBy } from '../../collections.js';
import type { Request } from '../../contracts/requests.js';
import { classFindings, matchClasses } from '../../datasets/classes.js';
import type { Finding } from '../../datasets/dataset.js';
import { confidenceLevels, fitTemperature, tempered } from '../../learning/audit/calibration.js';
import { addHead, applyHead } from '../../learning/head.js';
import { SOFTMAX_LOSS } from '../../learning/loss.js';
import { argmax, rowOf } from '../../learning/matrix.js';
import { quickMetrics, score } from '../../learning/metrics.js';
import { type HeldOut, logLossOf } from '../../learning/validation.js';
import { type Column, textColumns } from '../../writers/columns.js';
import type { Assessment, Division, PicturedPrediction, PredictionCells, Task, Tested } from '../task.js';
import { baselineFindings, confusionFindings, copyFindings, imbalanceFindings, suspectFindings } from './findings.js';
import { classIndices, classTargets, divideByClass } from './targets.js';

/** One class for each image. */
export const SINGLE_LABEL: Task = {
  divide: divideByClass,
  scorable: matchClasses,
  targetsOf: classTargets,
  loss: SOFTMAX_LOSS,
  calibrate: fitTemperature,
  tempered,
  heldOutScore,
  assess,
  audit,
  auditCopies: copyFindings,
  apply: applyHead,
  addHead,
  predictionColumns,
  predictionCells,
};

function heldOutScore(heldOut: HeldOut, metric: Request<'train'>['metric']): number {
  return metric === 'logLoss' ? logLossOf(heldOut) : quickMetrics(heldOut.probabilities, heldOut.labels)[metric];
}

function assess({ labels, rows, probabilities, heldOut, temperature }: Tested): Assessment {
  const predictions = rows.map(({ origin, label }, row): PicturedPrediction => {
    const shares = rowOf(probabilities, row);
    return { origin, label, prediction: labels[argmax(shares)], confidence: shares[argmax(shares)] };
  });
  const truth = classIndices(labels, rows);
  const groups = [...groupBy(rows.keys(), (row) => rows[row].group).values()];
  const { curves, ...scores } = score(labels, probabilities, truth, groups);
  return {
    scores,
    curves,
    predictions,
    // People choose a threshold from it, and nothing is chosen on the test rows.
    confidence: heldOut
      ? confidenceLevels(heldOut.probabilities, heldOut.labels, heldOut.temperature ? 1 : temperature)
      : confidenceLevels(probabilities, truth),
    findings: [...baselineFindings(scores), ...confusionFindings(predictions)],
    isRight: (row: number): boolean => predictions[row].label === predictions[row].prediction,
  };
}

function audit(
  { labels, train, test, findings }: Division,
  { classWeight }: Request<'train'>,
  { noun, heldOut }: { noun: string; heldOut?: HeldOut },
): Finding[] {
  return [
    ...classFindings(train.rows, test, noun),
    ...findings,
    ...(classWeight ? [] : imbalanceFindings(train.rows, noun)),
    ...(heldOut ? suspectFindings(heldOut, train.rows, labels) : []),
  ];
}

function predictionColumns(labels: readonly string[]): Column[] {
  return [...textColumns('prediction'), { name: 'probability', type: 'probabilities', labels }];
}

function predictionCells(labels: readonly string[], probability: ArrayLike<number>): PredictionCells {
  return {
    prediction: labels[argmax(probability)],
    probability: Object.fromEntries(labels.map((label, at) => [label, probability[at]])),
  };
}
