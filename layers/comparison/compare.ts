/** Whether a model is better than a baseline, from their answers on the same test rows. */

import { groupBy, sum } from '../collections.js';
import { pairedInterval, Z_95 } from '../learning/intervals.js';
import type { Interval } from '../learning/scores.js';

export type Verdict = 'better' | 'worse' | 'no clear difference';

/** One test row, with the labels that it has and those that each model gave it. */
export interface PairedRow {
  readonly origin: string;
  readonly group: string;
  readonly labels: readonly string[];
  readonly before: readonly string[];
  readonly after: readonly string[];
  /** Whether the baseline was tested on it, with the same labels. */
  readonly isEstablished?: boolean;
  /** Whether the model that is compared was trained on a copy or a twin of it, or on its subject. */
  readonly isLeaked?: boolean;
  /** How unsure the baseline was, from 0 to 1. Absent for an image unlike those that it was trained on. */
  readonly doubt?: number;
}

/** Two models' accuracy on the same rows. With several labels, a row is right if all of them are. */
export interface Difference {
  /** How many rows were compared. */
  readonly count: number;
  /** The baseline's accuracy, and the other model's. */
  readonly before: number;
  readonly after: number;
  readonly difference: number;
  /** The paired 95% interval of `difference`. A group of rows counts as one. */
  readonly interval: Interval;
}

export interface Judgement extends Difference {
  readonly verdict: Verdict;
}

export interface LeftOut {
  readonly count: number;
  /** Completes "Left out 3 test images". */
  readonly reason: string;
}

/** How a model compares with a baseline. It has no `verdict` and no figures if no row could be compared. */
export interface Comparison extends Partial<Judgement> {
  /** The baseline's version. */
  readonly version: string;
  /** The baseline's classes that the model lacks, and the reverse. */
  readonly lostClasses: readonly string[];
  readonly addedClasses: readonly string[];
  /** The classes of which clearly fewer are found. */
  readonly worseClasses: readonly (Difference & { readonly label: string })[];
  /** How many of the compared rows only the model gets right, and how many only the baseline does. */
  readonly fixed: number;
  readonly broken: number;
  readonly leftOut: readonly LeftOut[];
  /** Present if the model is better only on new labels that the baseline is sure are wrong: how many those are. */
  readonly disputed?: number;
  /** Why the models could not be compared, or why the comparison may be unfair. */
  readonly caveat?: string;
}

interface Judged {
  readonly judgement: Judgement;
  /** The rows that the verdict rests on. */
  readonly rows: readonly PairedRow[];
  readonly leftOut: readonly LeftOut[];
  readonly disputed?: number;
}

// With more doubt than this, a baseline does not dispute a label.
const MOST_DOUBT = 0.5;

function isSame(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((label) => b.includes(label));
}

export function isFixed({ labels, before, after }: PairedRow): boolean {
  return isSame(after, labels) && !isSame(before, labels);
}

export function isBroken({ labels, before, after }: PairedRow): boolean {
  return isSame(before, labels) && !isSame(after, labels);
}

function measure(
  rows: readonly PairedRow[],
  isRight: (given: readonly string[], row: PairedRow) => boolean,
  z: number,
): Difference {
  const rightBefore = Int32Array.from(rows, (row) => Number(isRight(row.before, row)));
  const rightAfter = Int32Array.from(rows, (row) => Number(isRight(row.after, row)));
  const groups = [...groupBy(rows.keys(), (row) => rows[row].group).values()];
  const before = sum(rightBefore) / rows.length;
  const after = sum(rightAfter) / rows.length;
  const [low, high] = pairedInterval(rightBefore, rightAfter, groups, z);
  return {
    count: rows.length,
    before,
    after,
    difference: after - before,
    interval: [Math.max(low, -1), Math.min(high, 1)],
  };
}

function judgeRows(rows: readonly PairedRow[]): Judgement {
  const measured = measure(rows, (given, { labels }) => isSame(given, labels), Z_95);
  const [low, high] = measured.interval;
  return { verdict: low > 0 ? 'better' : high < 0 ? 'worse' : 'no clear difference', ...measured };
}

/** Leaked rows flatter the model, so they count only if it is worse even so. Undefined if no other row is left. */
export function judge(all: readonly PairedRow[]): Judged | undefined {
  const withLeaked = judgeDespiteWrongLabels(all);
  const rows = all.filter(({ isLeaked }) => !isLeaked);
  if (withLeaked.judgement.verdict === 'worse' || withLeaked.disputed || rows.length === all.length) return withLeaked;
  if (rows.length === 0) return undefined;
  const judged = judgeDespiteWrongLabels(rows);
  const leaked = { count: all.length - rows.length, reason: 'that leaked from the training set' };
  return { ...judged, leftOut: [leaked, ...judged.leftOut] };
}

/**
 * Wrong labels that were added since the baseline are in the test set too, where a model that has learnt them would
 * seem better. So the rows that both were tested on can alone make the verdict "worse", and "better" may not rest on new
 * labels that the baseline disputes.
 */
function judgeDespiteWrongLabels(all: readonly PairedRow[]): Judged {
  const restingOn = (rows: readonly PairedRow[], reason: string): Judged => ({
    judgement: judgeRows(rows),
    rows,
    leftOut: [{ count: all.length - rows.length, reason }],
  });
  const whole = { judgement: judgeRows(all), rows: all, leftOut: [] };
  if (whole.judgement.verdict === 'worse') return whole;
  const established = all.filter(({ isEstablished }) => isEstablished);
  if (established.length > 0 && judgeRows(established).verdict === 'worse')
    return restingOn(established, 'with labels that are new and may be wrong, since the model is worse on the others');
  if (whole.judgement.verdict !== 'better') return whole;
  const disputed = findDisputed(all);
  const undisputed = all.filter((row) => !disputed.has(row));
  if (undisputed.length === 0 || judgeRows(undisputed).verdict === 'better') return whole;
  const reason = 'with new labels that the baseline is sure are wrong, on which alone the model is better';
  return { ...restingOn(undisputed, reason), disputed: disputed.size };
}

/** The new rows whose labels the baseline is sure are wrong, if they are more than its own mistakes would explain. */
function findDisputed(rows: readonly PairedRow[]): Set<PairedRow> {
  const sure = rows.filter(({ isEstablished, doubt = 1 }) => !isEstablished && doubt <= MOST_DOUBT);
  const disputed = sure.filter(({ before, labels }) => !isSame(before, labels));
  const expected = sum(sure.map(({ doubt = 0 }) => doubt));
  return new Set(disputed.length > expected + Z_95 * Math.sqrt(expected + 1) ? disputed : []);
}

/** The classes whose recall fell. Among equally good models, some class is named in under 5% of comparisons. */
export function findWorseClasses(rows: readonly PairedRow[]): Comparison['worseClasses'] {
  const members = groupBy(
    rows.flatMap((row) => row.labels.map((label) => ({ label, row }))),
    ({ label }) => label,
  );
  // A bound on the normal distribution's tail, which divides the 95% interval's error among the classes.
  const z = Math.sqrt(Z_95 ** 2 + 2 * Math.log(members.size));
  const recalls = [...members].map(([label, some]) => {
    const own = some.map(({ row }) => row);
    return { label, ...measure(own, (given) => given.includes(label), z) };
  });
  return recalls.filter(({ interval }) => interval[1] < 0).sort((a, b) => a.difference - b.difference);
}
