/** A run's most serious finding, and the one thing to do next. */

import type { Guessing } from '../audit/guessing.js';
import type { FindingKind } from '../datasets/dataset.js';
import { quoted } from '../wording.js';
import type { Evaluation } from './evaluation.js';
import { reviewAdvice, summariesOf } from './findings.js';
import { callsForMoreData } from './learning-advice.js';

export interface Advice {
  /** Absent if nothing serious was found, other than how the model compares with guessing. */
  readonly finding?: string;
  readonly next: string;
}

/** For each kind of finding, what to do about it, given the plural for the rows. The most serious come first. */
type Remedies = readonly (readonly [FindingKind, (nouns: string) => string])[];

/** What makes a model or its scores unfit for use. */
const FAULTS: Remedies = [
  ['rule', (nouns) => `Add ${nouns} of the class that the rule names, or ask for less, and train again.`],
  ['leakage', (nouns) => `Score the model on ${nouns} that are unrelated to those that it was trained on.`],
  ['measurements', () => 'Check that the labels are classes. Sort measurements into a few ranges, and train again.'],
  ['folds-disagree', (nouns) => `Score the model on fresh ${nouns} from where it will be used, with "graft evaluate".`],
];

const checkLabels = (): string => 'Check the labels that the report doubts, correct the wrong ones, and train again.';

/** What holds a working model back. Findings that only say how the data were read are in neither list. */
const FLAWS: Remedies = [
  ['missing-class', (nouns) => `Add ${nouns} until every class can be both trained on and scored.`],
  ['similar-labels', () => 'If those labels are one class, spell them alike and train again.'],
  ['several-labels', () => 'Decide whether one label is enough. If not, train again with --multi-label.'],
  ['unfamiliar', (nouns) => `Add ${nouns} like the unfamiliar ones to the training set, and train again.`],
  ['conflicting-duplicate', () => 'Give the copies the same label, and train again.'],
  ['blank', () => 'Remove the blank images, and train again.'],
  ['small-class', (nouns) => `Add ${nouns} to the smallest classes, and train again.`],
  ['imbalance', () => 'Train again with --class-weight balanced, and compare the small classes.'],
  ['suspect-label', checkLabels],
  ['missing-label', checkLabels],
  ['confused-classes', (nouns) => `Add ${nouns} that show how those classes differ, or merge them if they do not.`],
  ['outlier', (nouns) => `Look at the odd ${nouns} in the report, and remove any that do not belong.`],
];

// A fair model often misses a class of one or two rows by chance.
const MIN_ROWS_TO_MISS = 3;

/** The classes of which the model found no row. */
export function listUnfound({ perClass }: Evaluation): string[] {
  return perClass
    .filter(({ recall, support }) => recall === 0 && support >= MIN_ROWS_TO_MISS)
    .map(({ label }) => label);
}

export function advise(evaluation: Evaluation, guessing: Guessing | undefined, noun: string): Advice {
  const nouns = `${noun}s`;
  const fault = findWorst(evaluation, FAULTS, nouns);
  // A model that has learnt nothing confuses every class and doubts any label, so its flaws mean nothing.
  if (guessing?.standing === 'no better') return { finding: fault?.finding, next: adviseOnUseless(evaluation, nouns) };
  if (fault) return fault;
  const flaw = findWorst(evaluation, FLAWS, nouns);
  const next = adviseOnScores(evaluation, guessing, nouns) ?? flaw?.next ?? adviseOnSound(evaluation, nouns);
  return { finding: flaw?.finding, next };
}

function findWorst(evaluation: Evaluation, remedies: Remedies, nouns: string): Advice | undefined {
  for (const [kind, remedy] of remedies) {
    const findings = evaluation.findings.filter((finding) => finding.kind === kind);
    if (findings.length === 0) continue;
    const review = remedy === checkLabels ? reviewAdvice(evaluation) : undefined;
    return { finding: summariesOf(findings)[0], next: review ?? remedy(nouns) };
  }
  return undefined;
}

function adviseOnUseless({ training, counts, findings, featurizing }: Evaluation, nouns: string): string {
  if (training.descriptions) return `Names alone do not tell these classes apart: train a model on labelled ${nouns}.`;
  if (counts.train === 0)
    return `Check that these ${nouns} are labelled rightly. If they are, train a model on ${nouns} like them.`;
  if (findings.some(({ kind }) => kind === 'imbalance'))
    return 'Train again with --class-weight balanced, so that the small classes count as much as the large one.';
  const evidence = featurizing ? 'a person could tell the classes apart by sight' : 'the columns bear on the label';
  return `Check a few ${nouns} of each class: that each has the right label, and that ${evidence}.`;
}

function adviseOnScores(evaluation: Evaluation, guessing: Guessing | undefined, nouns: string): string | undefined {
  const { counts, baseline, labels } = evaluation;
  if (!guessing) return `Score the model on ${nouns} of every class.`;
  if (guessing.standing === 'unclear' || guessing.isTiny)
    return `Label more ${nouns}, above all of the smallest classes, and ${counts.train > 0 ? 'train' : 'evaluate'} again.`;
  if (baseline?.verdict === 'worse')
    return `Keep version ${baseline.version}, and look in the report at the ${nouns} that this one broke.`;
  if (baseline?.lostClasses.length)
    return `Unless you meant to drop them, put back the ${nouns} of ${quoted(baseline.lostClasses)} and train again.`;
  const unfound = listUnfound(evaluation);
  if (unfound.length === 0) return undefined;
  const isKnown = unfound.every((label) => labels.includes(label));
  return `Train a model with ${isKnown ? 'more ' : ''}${nouns} of ${quoted(unfound)}.`;
}

function adviseOnSound({ learningCurve, training, metrics }: Evaluation, nouns: string): string {
  if (learningCurve && callsForMoreData(learningCurve))
    return `Add more ${nouns} and train again: the model was still improving with them.`;
  if (training.descriptions && metrics.accuracy < 1) return `To do better, train a model on labelled ${nouns}.`;
  return `If that is good enough for your job, label new ${nouns} with "graft predict".`;
}
