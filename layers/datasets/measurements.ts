import { counted } from '../wording.js';
import { parseNumber } from './tables/numbers.js';

type ClassCounts = readonly { readonly label: string; readonly count: number }[];

// Up to this many values may be grades, such as 1 to 5 stars in halves.
const MOST_GRADES = 10;
const MOST_WHOLE_GRADES = 20;
// Whole numbers that are further apart than this, on average, are codes.
const MAX_MEAN_STEP = 10;

/** What to tell the user when the labels look like measurements, such as ages or prices. Undefined when they do not. */
export function measurementsWarning(classes: ClassCounts, data: string): string | undefined {
  const values = classes.flatMap(({ label }) => parseNumber(label, '.') ?? parseNumber(label, ',') ?? []);
  if (values.length < classes.length || values.length <= MOST_GRADES) return undefined;
  values.sort((a, b) => a - b);
  const least = values[0];
  const most = values[values.length - 1];
  const isNumbering = (least === 0 || least === 1) && most - least === values.length - 1;
  const isWholeScale =
    values.length > MOST_WHOLE_GRADES && !isNumbering && most - least < MAX_MEAN_STEP * values.length;
  if (values.every(Number.isInteger) && !isWholeScale && !areMostlySingle(classes)) return undefined;
  return `The labels of ${data} look like measurements: ${counted(values.length, 'different number')} from ${least} to ${most}. Graft classifies and does not predict numbers, so each would be a class of its own. Put the values into a few ranges, or name a column of classes with --label-column.`;
}

export function areMostlySingle(classes: ClassCounts): boolean {
  return classes.filter(({ count }) => count === 1).length > classes.length / 2;
}
