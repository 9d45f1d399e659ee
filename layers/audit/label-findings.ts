import { sum } from '../collections.js';
import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { HeldOut } from '../learning/held-out.js';
import { indicatorMatrixOf } from '../learning/loss.js';
import { rowOf } from '../learning/matrix.js';
import type { Scores } from '../learning/scores.js';
import { logit } from '../learning/sigmoid-loss.js';
import { percent, quoted } from '../wording.js';
import { describeStanding } from './class-findings.js';
import { compareWithCommonLabels } from './guessing.js';

// A label looks missing when its held-out probability is at least this, and wrong when it is under half the rest.
const FIRM = 0.9;
// A label can look wrong only if the model has learnt it: its mean probability on the rows that have it is this high.
const MIN_USUAL_CONFIDENCE = 0.5;

/** Labels that look missing or wrong, by the held-out predictions. The most doubtful come first. */
export function doubtfulLabels(heldOut: HeldOut, rows: readonly Grouped[], labels: readonly string[]): Finding[] {
  const truth = indicatorMatrixOf(heldOut);
  const doubts = labels.flatMap((name, label) => {
    const cells = Array.from(heldOut.labels, (_, row) => ({
      origins: [rows[row].origin],
      isGiven: rowOf(truth, row)[label] === 1,
      probability: rowOf(heldOut.probabilities, row)[label],
      label: rows[row].label,
    }));
    const given = cells.filter(({ isGiven }) => isGiven);
    const isLearnt = sum(given.map(({ probability }) => probability)) >= MIN_USUAL_CONFIDENCE * given.length;
    return cells.flatMap(({ isGiven, ...cell }): Finding | [] => {
      const share = percent(cell.probability);
      if (!isGiven && cell.probability >= FIRM)
        return {
          kind: 'missing-label',
          message: `Labelled "${cell.label}", but seems to show "${name}" too (${share}).`,
          ...cell,
          suggested: name,
        };
      if (isGiven && isLearnt && cell.probability <= (1 - FIRM) / 2)
        return {
          kind: 'suspect-label',
          message: `Labelled "${name}", but does not look like it (${share}).`,
          ...cell,
          label: name,
        };
      return [];
    });
  });
  const firmness = ({ probability = 0 }: Finding): number => Math.abs(logit(probability));
  return doubts.sort((a, b) => firmness(b) - firmness(a));
}

/** Says so when a score is not clearly above that of giving every row the same labels. */
export function baselineFindings(scores: Scores, rows: number, isCrossValidated?: boolean): Finding[] {
  const guessing = compareWithCommonLabels(scores, rows);
  if (!guessing || guessing.standing === 'better') return [];
  const { overall, labels } = guessing;
  const message = `A micro F1 of ${percent(overall.score)} is ${describeStanding(guessing, isCrossValidated)} than always giving ${quoted(labels)}, which scores ${percent(overall.guess)}.`;
  return [{ kind: 'baseline', message, origins: [] }];
}
