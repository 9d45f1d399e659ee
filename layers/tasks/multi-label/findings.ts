import { sum } from '../../collections.js';
import type { Finding } from '../../datasets/dataset.js';
import type { Grouped } from '../../datasets/groups.js';
import { rowOf } from '../../learning/matrix.js';
import type { Scores } from '../../learning/scores.js';
import { logit } from '../../learning/sigmoid-loss.js';
import type { HeldOut } from '../../learning/validation.js';
import { percent } from '../../wording.js';
import { truthOf } from './held-out.js';

// A label is doubted where the folds give its opposite this much. One that is hard to see is doubted only if easy elsewhere.
const FIRM = 0.9;
const MIN_USUAL_CONFIDENCE = 0.5;

/** Labels that fits which never saw the image firmly add or take away, the most doubtful first. */
export function doubtfulLabels(heldOut: HeldOut, rows: readonly Grouped[], labels: readonly string[]): Finding[] {
  const truth = truthOf(heldOut);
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
export function baselineFindings({ metrics, intervals, perClass }: Scores, rows: number): Finding[] {
  const tested = perClass.filter(({ support }) => support > 0);
  const chance = sum(tested.map(({ support }) => support / rows)) / tested.length;
  // On few rows, a random order scores well above that share.
  const margin = 1 / Math.sqrt(rows);
  if ((intervals.meanAveragePrecision?.[0] ?? 0) > chance + margin * (1 - chance)) return [];
  const message = `A mean average precision of ${percent(metrics.meanAveragePrecision ?? 0)} is not clearly better, on a test set of this size, than chance, which scores about ${percent(chance)}.`;
  return [{ kind: 'baseline', message, origins: [] }];
}
