/** What a model's rule gave on the rows that it was scored on. */

import type { Finding } from '../datasets/dataset.js';
import type { Grouped } from '../datasets/groups.js';
import { labelsOf } from '../datasets/label-sets.js';
import { ErrorCount } from '../learning/error-bound.js';
import { wilsonInterval } from '../learning/intervals.js';
import type { Interval } from '../learning/scores.js';
import type { ClassRule, Decided, Promised } from '../networks/classifiers/rule.js';
import { counted, grouped, percent } from '../wording.js';

/** One class's precision or recall under the rule. */
export interface RuleResult extends Promised {
  readonly label: string;
  readonly measure: 'precision' | 'recall';
  /** Whether it is promised to hold on new images. If not, `shortfall` says why. */
  readonly promised: boolean;
  /** The rows that were given the class or, for recall, that have it. With none, there is no `value`. */
  readonly count: number;
  readonly value?: number;
  readonly interval?: Interval;
  /** Whether the whole interval is below the target. */
  readonly broken: boolean;
}

export interface RuleOutcome {
  readonly results: readonly RuleResult[];
  readonly scored: number;
  /** The rows from which the rule withheld a label, and which a person must therefore look at. */
  readonly withheld: number;
}

export function measureRule(
  labels: readonly string[],
  rule: readonly (ClassRule | null)[],
  rows: readonly Grouped[],
  decisions: readonly Decided[],
): RuleOutcome {
  const measureOne = (at: number, measure: RuleResult['measure'], promise: Promised): RuleResult => {
    const tally = new ErrorCount();
    for (const [place, row] of rows.entries()) {
      const isTrue = labelsOf(row).includes(labels[at]);
      const isGiven = decisions[place].given.includes(at);
      if (measure === 'precision' ? isGiven : isTrue) tally.add(row.group, isTrue !== isGiven);
    }
    const result = { label: labels[at], measure, ...promise, promised: !promise.shortfall, count: tally.rows };
    if (tally.rows === 0) return { ...result, broken: false };
    const value = 1 - tally.errors / tally.rows;
    const interval = wilsonInterval(value, tally.effectiveRows);
    return { ...result, value, interval, broken: interval[1] < promise.target };
  };
  const results = rule.flatMap((own, at) =>
    (['precision', 'recall'] as const).flatMap((measure) =>
      own?.[measure] ? measureOne(at, measure, own[measure]) : [],
    ),
  );
  return { results, scored: rows.length, withheld: decisions.filter(({ withheld }) => withheld.length > 0).length };
}

/** A sentence for each part of the rule that is broken or could not be promised. */
export function describeRuleFaults({ results }: RuleOutcome): string[] {
  return results.flatMap(({ label, measure, target, shortfall, broken, value = 0, count }) => {
    const aim = `A ${measure} of ${percent(target)} for "${label}"`;
    const consequence = measure === 'precision' ? ' Until then, the model never gives that label.' : '';
    if (shortfall) return `${aim} cannot be promised: ${shortfall}.${consequence}`;
    return broken ? `${aim} is not kept: it is ${percent(value)}, on ${counted(count, 'held-out image')}.` : [];
  });
}

export function ruleFindings(outcome?: RuleOutcome): Finding[] {
  return (outcome ? describeRuleFaults(outcome) : []).map((message) => ({ kind: 'rule', message, origins: [] }));
}

export function describeRuleCost({ withheld, scored }: RuleOutcome, noun: string = 'image'): string {
  return `The rule leaves ${grouped(withheld)} of the ${counted(scored, `held-out ${noun}`)} (${percent(withheld / scored)}) to a person.`;
}

/** The results as a table of text, with its headings first. */
export function ruleTable({ results }: RuleOutcome): string[][] {
  const rows = results.map(({ label, measure, target, promised, value, interval, count }) => [
    label,
    `${measure} of ${percent(target)}`,
    promised ? 'yes' : 'no',
    value === undefined ? '-' : percent(value),
    interval ? interval.map(percent).join(' to ') : '-',
    grouped(count),
  ]);
  return [['Class', 'Rule', 'Promised', 'Result', '95% interval', 'Out of'], ...rows];
}
