import { sum } from '../collections.js';
import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { HeldOut } from '../learning/held-out.js';
import { indicatorMatrixOf } from '../learning/loss.js';
import { rowOf } from '../learning/matrix.js';
import type { Scores } from '../learning/scores.js';
import { logit } from '../learning/sigmoid-loss.js';
import { percent } from '../wording.js';
import { onSoFew } from './class-findings.js';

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

/** Says so when the ranking is not clearly better than chance, whose precision is each label's share of the rows. */
export function baselineFindings(
  { metrics, intervals, perClass }: Scores,
  rows: number,
  isCrossValidated?: boolean,
): Finding[] {
  const tested = perClass.filter(({ support }) => support > 0);
  const chance = sum(tested.map(({ support }) => support / rows)) / tested.length;
  // On few rows, a random order scores well above that share.
  const margin = 1 / Math.sqrt(rows);
  if ((intervals.meanAveragePrecision?.[0] ?? 0) > chance + margin * (1 - chance)) return [];
  const message = `A mean average precision of ${percent(metrics.meanAveragePrecision ?? 0)} is not clearly better, ${onSoFew(isCrossValidated)}, than chance, which scores about ${percent(chance)}.`;
  return [{ kind: 'baseline', message, origins: [] }];
}
