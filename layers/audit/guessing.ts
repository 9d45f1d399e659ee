/** Whether a model does better than giving every row the same answer. */

import { mean, sum } from '../collections.js';
import { countTrials, wilsonInterval } from '../learning/intervals.js';
import type { Interval, Scores } from '../learning/scores.js';

/** A model's score, beside the best that one constant answer gets on the same rows. */
export interface Contest {
  readonly score: number;
  readonly interval: Interval;
  readonly guess: number;
}

export interface Guessing {
  /** `unclear` means that there are too few rows to tell. */
  readonly standing: 'better' | 'no better' | 'unclear';
  /** The best constant answer. */
  readonly labels: readonly string[];
  /** Accuracy or, with several labels, micro F1. */
  readonly overall: Contest;
  /** With every class counting the same: the mean recall or, with several labels, macro F1. */
  readonly balanced: Contest;
  /** Whether there are too few independent rows to call a model either good or useless. */
  readonly isTiny: boolean;
}

const MIN_ROWS_TO_JUDGE = 20;
// A model is weak unless it goes this share of the way from guessing to a perfect score.
const GOOD_GAIN = 0.5;

export function beatsGuess({ interval, guess }: Contest): boolean {
  return interval[0] > guess;
}

export function isFarAbove(score: number, guess: number): boolean {
  return score - guess >= GOOD_GAIN * (1 - guess);
}

/** For one label a row. Undefined if the rows are all of one class, since guessing it cannot be beaten. */
export function compareWithLargestClass({ metrics, intervals, perClass }: Scores): Guessing | undefined {
  const tested = perClass.filter(({ support }) => support > 0);
  if (tested.length < 2) return undefined;
  const rows = sum(tested.map(({ support }) => support));
  const largest = tested.reduce((a, b) => (b.support > a.support ? b : a));
  const independent = countTrials(metrics.accuracy, intervals.accuracy);
  const meanRecall = mean(tested.map(({ recall }) => recall));
  // Kish's effective size, for rows that are weighted so that every class counts the same.
  const evenRows = tested.length ** 2 / sum(tested.map(({ support }) => 1 / support));
  const overall = { score: metrics.accuracy, interval: intervals.accuracy, guess: largest.support / rows };
  const interval = wilsonInterval(meanRecall, (evenRows * independent) / rows);
  return judge([largest.label], overall, { score: meanRecall, interval, guess: 1 / tested.length }, independent);
}

/** For several labels a row. Undefined if every row has the same ones. */
export function compareWithCommonLabels({ metrics, intervals, perClass }: Scores, rows: number): Guessing | undefined {
  const tested = perClass.filter(({ support }) => support > 0).sort((a, b) => b.support - a.support);
  if (tested.every(({ support }) => support === rows)) return undefined;
  const total = sum(tested.map(({ support }) => support));
  // The best constant answer is the commonest few labels.
  let found = 0;
  const guesses = tested.map(({ support }, at) => {
    found += support;
    return (2 * found) / ((at + 1) * rows + total);
  });
  const guess = Math.max(...guesses);
  const labels = tested.slice(0, guesses.indexOf(guess) + 1).map(({ label }) => label);
  const overall = { score: metrics.microF1 ?? 0, interval: intervals.microF1 ?? ([0, 1] as const), guess };
  const everyLabel = mean(tested.map(({ support }) => (2 * support) / (rows + support)));
  const balanced = { score: metrics.macroF1, interval: intervals.macroF1, guess: everyLabel };
  const guessing = judge(labels, overall, balanced, countTrials(metrics.accuracy, intervals.accuracy));

  // A bootstrap of few rows is too sure of itself, so the ranking must also beat a random order, with a margin.
  const chance = total / rows / tested.length;
  const isRanked = (intervals.meanAveragePrecision?.[0] ?? 0) > chance + (1 - chance) / Math.sqrt(rows);
  return guessing.standing === 'better' && !isRanked ? { ...guessing, standing: 'unclear' } : guessing;
}

function judge(labels: readonly string[], overall: Contest, balanced: Contest, independentRows: number): Guessing {
  const isTiny = Math.round(independentRows) < MIN_ROWS_TO_JUDGE;
  const figures = { labels, overall, balanced, isTiny };
  if (beatsGuess(overall) || beatsGuess(balanced)) return { ...figures, standing: 'better' };
  const isAhead = overall.score > overall.guess || balanced.score > balanced.guess;
  const mayBeGood = isAhead && isFarAbove(balanced.interval[1], balanced.guess);
  return { ...figures, standing: isTiny || mayBeGood ? 'unclear' : 'no better' };
}
