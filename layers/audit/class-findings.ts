import { groupBy } from '../collections.js';
import { countClasses } from '../datasets/classes.js';
import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import type { HeldOut } from '../learning/held-out.js';
import type { PicturedPrediction, Scores } from '../learning/scores.js';
import { counted, grouped, percent } from '../wording.js';
import { compareWithLargestClass, type Guessing } from './guessing.js';
import { findSuspects } from './suspects.js';

const MAX_CONFUSED_PAIRS = 3;
const MIN_CONFUSIONS = 3;
// As a share of the two classes' scored rows.
const MIN_CONFUSED_SHARE = 0.03;
// The ratio of the largest class to the smallest.
const STRONG_IMBALANCE = 5;

export function suspectFindings(heldOut: HeldOut, rows: readonly Grouped[], labels: readonly string[]): Finding[] {
  return findSuspects(heldOut).map(({ row, suggested, probability }) => {
    const { origin, label } = rows[row];
    const message = `Labelled "${label}", but looks like "${labels[suggested]}" (${percent(probability)}).`;
    return { kind: 'suspect-label', message, origins: [origin], label, suggested: labels[suggested], probability };
  });
}

/** The pairs of classes that are most often taken for each other, with the mistakes between them. */
export function confusionFindings(predictions: readonly PicturedPrediction[], isCrossValidated?: boolean): Finding[] {
  const sizes = groupBy(predictions, ({ label }) => label);
  const pairs = groupBy(
    predictions.filter(({ label, prediction }) => label !== prediction),
    ({ label, prediction }) => JSON.stringify([label, prediction].sort()),
  );
  const findings = [...pairs].flatMap(([pair, mistakes]): Finding | [] => {
    const classes: string[] = JSON.parse(pair);
    const total = classes.reduce((count, label) => count + (sizes.get(label)?.length ?? 0), 0);
    if (mistakes.length < Math.max(MIN_CONFUSIONS, MIN_CONFUSED_SHARE * total)) return [];
    const message = `"${classes[0]}" and "${classes[1]}" are taken for each other in ${mistakes.length} of their ${total} ${isCrossValidated ? 'cross-validated predictions' : 'tests'}.`;
    return { kind: 'confused-classes', message, origins: mistakes.map(({ origin }) => origin), classes };
  });
  return findings.sort((a, b) => b.origins.length - a.origins.length).slice(0, MAX_CONFUSED_PAIRS);
}

/** Says so when a score is not clearly above that of always naming the largest class. */
export function baselineFindings(scores: Scores, isCrossValidated?: boolean): Finding[] {
  const guessing = compareWithLargestClass(scores);
  if (!guessing || guessing.standing === 'better') return [];
  const { overall, labels } = guessing;
  const verdict = describeStanding(guessing, isCrossValidated);
  const message = `An accuracy of ${percent(overall.score)} is ${verdict} than always naming the largest class, "${labels[0]}", which scores ${percent(overall.guess)}.`;
  return [{ kind: 'baseline', message, origins: [] }];
}

export function imbalanceFindings(train: readonly Grouped[], noun: string): Finding[] {
  const classes = countClasses(train).sort((a, b) => b.count - a.count);
  const most = classes[0];
  const least = classes[classes.length - 1];
  if (most.count < STRONG_IMBALANCE * least.count) return [];
  const message = `"${most.label}" has ${counted(most.count, `training ${noun}`)} against ${grouped(least.count)} of "${least.label}", so the model will favour it. Give --class-weight balanced, and judge by macro F1.`;
  return [{ kind: 'imbalance', message, origins: [] }];
}

/** The words for a score that does not beat guessing, to go before "than". */
export function describeStanding({ standing, overall }: Guessing, isCrossValidated: boolean = false): string {
  if (overall.score <= overall.guess) return 'no better';
  if (standing === 'no better') return 'no better, beyond luck,';
  return `not clearly better, ${isCrossValidated ? 'on data of this size' : 'on a test set of this size'},`;
}
