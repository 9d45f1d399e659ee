/** How good a model is, in words for someone who has not studied statistics. */

import {
  beatsGuess,
  compareWithCommonLabels,
  compareWithLargestClass,
  type Guessing,
  isFarAbove,
} from '../audit/guessing.js';
import type { Interval } from '../learning/scores.js';
import { taskOf } from '../tasks/tasks.js';
import { counted, grouped, percent, quoted } from '../wording.js';
import type { Evaluation } from './evaluation.js';
import { formatInterval, intervalOf } from './metric-names.js';
import { type Advice, advise, listUnfound } from './next-step.js';

interface Heading {
  readonly tone: 'good' | 'doubtful' | 'bad';
  readonly title: string;
}

export interface Answer extends Heading, Advice {
  /** The score, and how it compares with guessing. */
  readonly sentences: readonly string[];
}

export function findAnswer(evaluation: Evaluation): Answer {
  const noun = evaluation.featurizing ? 'image' : 'row';
  const guessing = taskOf(evaluation).isMultiLabel
    ? compareWithCommonLabels(evaluation, countScored(evaluation))
    : compareWithLargestClass(evaluation);
  const unfound = listUnfound(evaluation);
  const sentences = [
    ...describeScore(evaluation, noun),
    ...describeGuessing(evaluation, guessing, noun),
    ...(unfound.length > 0 ? [`It found none of the ${noun}s of ${quoted(unfound)}.`] : []),
  ];
  return { ...chooseHeading(evaluation, guessing, noun), sentences, ...advise(evaluation, guessing, noun) };
}

function countScored({ crossValidated, counts }: Evaluation): number {
  return crossValidated?.scored ?? counts.test;
}

function chooseHeading(evaluation: Evaluation, guessing: Guessing | undefined, noun: string): Heading {
  const { findings, withoutLeakage, baseline } = evaluation;
  const doubt = (title: string): Heading => ({ tone: 'doubtful', title });
  const but = (flaw: string): Heading => doubt(`Better than guessing, but ${flaw}`);
  if (guessing?.standing === 'no better')
    return { tone: 'bad', title: 'Do not use this model: it does no better than guessing' };
  if (withoutLeakage?.count === 0) return doubt(`These scores say nothing about new ${noun}s`);
  if (!guessing) return doubt(`These ${noun}s cannot show how good the model is`);
  if (guessing.standing === 'unclear') return doubt(`Too few ${noun}s to tell whether this model beats guessing`);
  if (findings.some(({ kind }) => kind === 'rule')) return but('it does not meet your rule');
  if (baseline?.verdict === 'worse') return but('worse than the version before');
  if (baseline?.lostClasses.length) return but(`it has lost ${quoted(baseline.lostClasses)}`);
  if (findings.some(({ kind }) => kind === 'leakage' || kind === 'folds-disagree'))
    return doubt('The scores beat guessing, but may not hold');
  if (guessing.isTiny) return but(`there are too few ${noun}s to say how good`);
  if (listUnfound(evaluation).length > 0) return but(`it misses a whole ${taskOf(evaluation).presentation.labelNoun}`);
  if (!isFarAbove(guessing.balanced.score, guessing.balanced.guess)) return but('often wrong');
  return { tone: 'good', title: 'This model does far better than guessing' };
}

function describeScore(evaluation: Evaluation, noun: string): string[] {
  const { metrics, crossValidated, withoutLeakage } = evaluation;
  const { isMultiLabel, presentation } = taskOf(evaluation);
  const { mainMetric } = presentation;
  const scored = countScored(evaluation);
  const rows = counted(scored, `${crossValidated ? 'held-out' : 'test'} ${noun}`);
  const right = `${grouped(Math.round(metrics.accuracy * scored))} of the ${rows} (${percent(metrics.accuracy)})`;
  const score = isMultiLabel
    ? `It got every label right on ${right}. Label by label, it scores ${percent(metrics[mainMetric] ?? 0)} (micro F1), where each missed or added label costs points.`
    : `It got ${right} right.`;
  const expect = isMultiLabel ? 'expect that score to be' : 'expect';
  if (!withoutLeakage) {
    const range = formatInterval(mainMetric, intervalOf(evaluation, mainMetric) as Interval);
    return [score, `On new ${noun}s like these, ${expect} ${range}.`];
  }
  if (!withoutLeakage.intervals) return [score, `But none of those ${noun}s is new to it.`];
  const range = formatInterval(mainMetric, intervalOf({ intervals: withoutLeakage.intervals }, mainMetric) as Interval);
  return [
    score,
    `Going by only the ${grouped(withoutLeakage.count)} of them that it did not know, ${expect} ${range}.`,
  ];
}

function describeGuessing(evaluation: Evaluation, guessing: Guessing | undefined, noun: string): string[] {
  if (!guessing) return [`Every ${noun} is labelled alike, so a model that always gave that answer would score 100%.`];
  const { labels, overall, balanced, standing } = guessing;
  const { isMultiLabel, presentation } = taskOf(evaluation);
  const guess = isMultiLabel
    ? `Giving every ${noun} the same labels would score ${percent(overall.guess)} at best.`
    : `Always answering ${quoted(labels)}, the largest class, would score ${percent(overall.guess)}.`;
  if (standing !== 'better') return overall.score > overall.guess ? [guess, "The model's lead may be luck."] : [guess];
  // Where one class is most of the rows, the overall score hides both a useful model and a weak one.
  const isHidden =
    !beatsGuess(overall) || isFarAbove(overall.score, overall.guess) !== isFarAbove(balanced.score, balanced.guess);
  if (!isHidden) return [guess];
  return [
    guess,
    `When every ${presentation.labelNoun} counts the same, however rare, the model scores ${percent(balanced.score)} and guessing ${percent(balanced.guess)}.`,
  ];
}
