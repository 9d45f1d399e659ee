import type { Comparison, Difference, Verdict } from '../comparison/compare.js';
import { counted, grouped, percent, quoted } from '../wording.js';

const OPENINGS: Readonly<Record<Verdict, string>> = {
  better: 'Better than',
  worse: 'Worse than',
  'no clear difference': 'No clear difference from',
};

function inPoints(share: number): string {
  return `${share < 0 ? '' : '+'}${(100 * share).toFixed(1)}`;
}

function describeChange({ before, after, difference, interval: [low, high] }: Difference): string {
  return `${percent(before)} to ${percent(after)}, ${inPoints(difference)} points (95% interval ${inPoints(low)} to ${inPoints(high)})`;
}

/** The verdict and its figures, in one or two sentences. */
export function describeVerdict(comparison: Comparison, noun: string = 'image'): string {
  const { version, verdict, count = 0, caveat } = comparison;
  if (!verdict) return `Not compared with version ${version}: ${caveat}.`;
  return `${OPENINGS[verdict]} version ${version}. On the same ${counted(count, `test ${noun}`)}, accuracy went from ${describeChange(comparison as Difference)}.`;
}

/** A sentence for each further thing that the comparison found or left out. */
export function describeComparison(comparison: Comparison, noun: string = 'image'): string[] {
  const { verdict, fixed, broken, lostClasses, addedClasses, worseClasses, leftOut, caveat } = comparison;
  return [
    ...(verdict ? [`It fixed ${counted(fixed, noun)} and broke ${grouped(broken)}.`] : []),
    ...(lostClasses.length > 0 ? [`It no longer has ${quoted(lostClasses)}.`] : []),
    ...(addedClasses.length > 0 ? [`It adds ${quoted(addedClasses)}.`] : []),
    ...worseClasses.map(
      ({ label, before, after, count }) =>
        `"${label}" got clearly worse: of its ${counted(count, noun)}, the share found went from ${percent(before)} to ${percent(after)}.`,
    ),
    ...leftOut.map(({ count, reason }) => `The comparison leaves out ${counted(count, `test ${noun}`)} ${reason}.`),
    ...(verdict && caveat ? [`Take care: ${caveat}.`] : []),
  ];
}
