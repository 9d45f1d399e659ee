/** Chooses the thresholds that keep a rule for precision or recall, from out-of-fold predictions. */

import { labelsOf } from '../datasets/label-sets.js';
import { ErrorCount } from '../learning/error-bound.js';
import type { Head } from '../learning/head.js';
import type { HeldOut } from '../learning/held-out.js';
import { rowOf } from '../learning/matrix.js';
import { type ClassRule, type Decider, decide, type Promised, putForward } from '../networks/classifiers/rule.js';
import { grouped, quoted } from '../wording.js';
import type { TrainingRows } from './examples.js';
import { type ClassTargets, listTargets, type RuleTargets } from './rule-targets.js';

/** A training row, as a model that was not trained on it saw it. */
export interface HeldOutRow {
  readonly group: string;
  /** The indices of its true classes. */
  readonly classes: readonly number[];
  readonly probability: ArrayLike<number>;
}

interface Setting extends Pick<Decider, 'thresholds'> {
  readonly labels: readonly string[];
  readonly rows: readonly HeldOutRow[];
  /** The chance, for one class and measure, that a promise is wrong. */
  readonly risk: number;
}

// The chance that any part of a rule fails on new images.
const RISK = 0.1;
const NEVER = 2;
// How many times as many images it is worth suggesting, in steps that are fine enough for "about".
const SCALES: readonly number[] = [1.2, 1.5, 2, 3, 4, 6, 10, 15, 25, 50, 100];
// Fewer of the likeliest rows than this say nothing of how pure a class could be made.
const MIN_ROWS_TO_EXTRAPOLATE = 5;

/** Adds to a head the rule that was asked for, if any was. */
export function withRule(asked: RuleTargets, { labels, train }: TrainingRows, head: Head, heldOut?: HeldOut): Head {
  const targets = listTargets(asked, labels);
  if (!targets) return head;
  const indices = new Map(labels.map((label, at) => [label, at]));
  const rows = train.rows.slice(0, heldOut?.labels.length ?? 0).map((row, at) => ({
    group: row.group,
    classes: labelsOf(row).map((label) => indices.get(label) as number),
    probability: rowOf((heldOut as HeldOut).probabilities, at),
  }));
  return { ...head, rule: chooseRule(targets, { labels, rows, thresholds: head.thresholds }) };
}

/**
 * The promises share the risk. One that holds with no threshold passes its share on to the others, as in Holm's method.
 */
export function chooseRule(targets: readonly ClassTargets[], heldOut: Omit<Setting, 'risk'>): (ClassRule | null)[] {
  let sharers = targets.flatMap(({ precision, recall }) => [precision, recall].filter(Boolean)).length;
  for (;;) {
    const rule = chooseAtRisk(targets, { ...heldOut, risk: RISK / sharers });
    const costly = countCostlyPromises(rule, heldOut);
    if (costly === 0 || costly >= sharers) return rule;
    sharers = costly;
  }
}

function countCostlyPromises(rule: readonly (ClassRule | null)[], { rows, thresholds }: Omit<Setting, 'risk'>): number {
  const withheld = new Set(rows.flatMap(({ probability }) => decide({ thresholds, rule }, probability).withheld));
  return rule
    .flatMap((own, at) => [own?.precision && withheld.has(at), own?.recall && (own.giveFrom ?? own.recall.shortfall)])
    .filter(Boolean).length;
}

/** Recall comes first, since it changes which class is put forward. If the two conflict, precision is kept. */
function chooseAtRisk(targets: readonly ClassTargets[], setting: Setting): (ClassRule | null)[] {
  const { rows, thresholds } = setting;
  const usual = rows.map(({ probability }) => putForward({ thresholds }, probability));
  const withRecall = targets.map(({ recall }, at) => (recall ? chooseForRecall(setting, at, recall, usual) : {}));

  const forward = rows.map(({ probability }) => putForward({ thresholds, rule: withRecall }, probability));
  const rule = targets.map(({ precision }, at) => ({
    ...withRecall[at],
    ...(precision && chooseForPrecision(setting, at, precision, forward)),
  }));

  const given = rows.map(({ probability }) => decide({ thresholds, rule }, probability).given);
  return rule.map((own, at) => {
    if (!own.recall) return own.precision ? own : null;
    const { target, shortfall } = own.recall;
    const holds =
      shortfall || countMisses(rows, at, (row) => given[row].includes(at)).isBelow(1 - target, setting.risk);
    return holds ? own : { ...own, recall: { target, shortfall: describeConflict(setting, at, rule, forward) } };
  });
}

function countMisses(rows: readonly HeldOutRow[], at: number, isFound: (row: number) => boolean): ErrorCount {
  const misses = new ErrorCount();
  for (const [row, { group, classes }] of rows.entries()) if (classes.includes(at)) misses.add(group, !isFound(row));
  return misses;
}

/** The highest probability from which the class must be given, so that as few other images as possible get it. */
function chooseForRecall(setting: Setting, at: number, target: number, usual: readonly number[][]): ClassRule {
  const { rows, risk } = setting;
  const missed = rows.flatMap(({ classes, probability }, row) =>
    classes.includes(at) && !usual[row].includes(at) ? probability[at] : [],
  );
  const floors = [undefined, ...missed.sort((a, b) => b - a)];
  const misses = countMisses(rows, at, (row) => usual[row].includes(at));
  for (const [rescued, floor] of floors.entries()) {
    misses.errors = missed.length - rescued;
    if (misses.isBelow(1 - target, risk)) return { recall: { target }, giveFrom: floor && roundDown(floor) };
  }
  // The lowest threshold finds every one of these rows, which is the most that can be done.
  const floor = floors.at(-1);
  const scale = SCALES.find((each) => misses.isBelow(1 - target, risk, each));
  return { recall: describeTooFew(setting, at, target, scale), giveFrom: floor && roundDown(floor) };
}

/** The lowest probability from which the class is pure enough, so that as many images as possible are labelled. */
function chooseForPrecision(setting: Setting, at: number, target: number, forward: readonly number[][]): ClassRule {
  const { rows, risk } = setting;
  const ranked = rows
    .filter((_, row) => forward[row].includes(at))
    .sort((a, b) => b.probability[at] - a.probability[at]);
  const mistakes = new ErrorCount();
  let kept = 0;
  let scale: number | undefined;
  for (const [place, { group, classes, probability }] of ranked.entries()) {
    mistakes.add(group, !classes.includes(at));
    if (ranked[place + 1]?.probability[at] === probability[at]) continue;
    if (mistakes.isBelow(1 - target, risk)) kept = place + 1;
    else if (kept === 0 && mistakes.rows >= Math.min(MIN_ROWS_TO_EXTRAPOLATE, ranked.length))
      scale = SCALES.find((each) => each === scale || mistakes.isBelow(1 - target, risk, each));
  }
  if (kept === 0) return { precision: describeTooFew(setting, at, target, scale), withholdUnder: NEVER };
  return { precision: { target }, withholdUnder: roundDown(ranked[kept - 1].probability[at]) };
}

function roundDown(probability: number): number {
  const step = 10 ** (Math.floor(Math.log10(probability)) - 5);
  return Math.max(Number((Math.floor(probability / step) * step).toPrecision(6)) || 0, 1e-30);
}

/** `scale` is how many times as many images would do, if any number would. */
function describeTooFew({ rows }: Setting, at: number, target: number, scale?: number): Promised {
  const own = rows.filter(({ classes }) => classes.includes(at));
  if (own.length === 0) return { target, shortfall: 'it has too few training images to cross-validate' };
  if (scale === undefined)
    return { target, shortfall: 'even its likeliest images fall short. Try a larger preset, or a lower target' };
  const groups = new Set(own.map(({ group }) => group)).size;
  const have = `${grouped(own.length)} training images${groups < own.length ? ` in ${grouped(groups)} groups` : ''}`;
  return {
    target,
    shortfall: `its ${have} are too few. About ${grouped(Number((scale * own.length).toPrecision(2)))} would do`,
  };
}

function describeConflict(
  { labels, rows }: Setting,
  at: number,
  rule: readonly ClassRule[],
  forward: readonly number[][],
): string {
  const rivals = new Set(rows.flatMap(({ classes }, row) => (classes.includes(at) ? forward[row] : [])));
  const others = labels.filter((_, other) => other !== at && rivals.has(other) && rule[other].giveFrom !== undefined);
  const conflicts = [
    ...(rule[at].precision ? ['its own precision'] : []),
    ...(others.length > 0 ? [`the recall of ${quoted(others)}`] : []),
  ];
  return `it conflicts with ${conflicts.join(' and ')}. Lower one of the targets, add images, or try a larger preset`;
}
