/** Finds when images were taken, and divides them into periods. Dates are texts that sort in order of time. */

import { compareText, groupBy } from '../collections.js';
import type { ObservedImage } from '../drift/observed-image.js';
import type { DateSource } from './monitoring.js';

export interface DatedImage extends ObservedImage {
  readonly dates: Readonly<Partial<Record<DateSource, string>>>;
}

export interface Timeline {
  readonly dates: DateSource;
  readonly undated: number;
  readonly periods: readonly { readonly from: string; readonly to: string; readonly images: ObservedImage[] }[];
}

// The most deliberate first. Copying a file changes its time.
const SOURCES: readonly DateSource[] = ['paths', 'exif', 'file-times'];
// Enough to leave a check its distinct images when some are near-copies.
const MIN_IN_PERIOD = 50;
const MAX_PERIODS = 12;

const YEAR = String.raw`(?<!\d)((?:19|20)\d\d)`;
const MONTH = '(0[1-9]|1[0-2])';
const DAY = String.raw`(0[1-9]|[12]\d|3[01])`;
const PATH_DATES: readonly RegExp[] = [
  String.raw`${YEAR}[-_./]${MONTH}[-_./]${DAY}(?!\d|\.\w+$)`,
  String.raw`${YEAR}[-_.]${MONTH}[-_.]${DAY}(?!\d)`,
  // A time may follow at once, as in 20260301120000.
  String.raw`${YEAR}${MONTH}${DAY}(?:\d{6})?(?!\d)`,
  String.raw`year=${YEAR}/month=(\d\d?)/(?:day=(\d\d?)/)?`,
  `${YEAR}[-_./]${MONTH}/`,
].map((source) => new RegExp(source, 'g'));

/** The date nearest to the end of a path, as `2026-03-01` or `2026-03`. The year must come first. */
export function findPathDate(origin: string): string | undefined {
  const path = origin.replaceAll('\\', '/');
  const matches = PATH_DATES.flatMap((pattern) => [...path.matchAll(pattern)]);
  const [last] = matches.sort((a, b) => b.index - a.index);
  return last
    ?.slice(1)
    .flatMap((part) => part?.padStart(2, '0') ?? [])
    .join('-');
}

/** Undefined unless most images have a date, and there are enough for two periods. */
export function makeTimeline(images: readonly DatedImage[]): Timeline | undefined {
  for (const source of SOURCES) {
    const dated = images.filter(({ dates }) => dates[source] !== undefined);
    const byDate = groupBy(dated, ({ dates }) => dates[source] as string);
    if (dated.length <= images.length / 2 || byDate.size < 2) continue;
    const periods = joinDates(byDate, Math.max(MIN_IN_PERIOD, dated.length / MAX_PERIODS));
    return periods.length < 2 ? undefined : { dates: source, undated: images.length - dated.length, periods };
  }
  return undefined;
}

/** Joins neighbouring dates until each period has `least` images. It starts with the latest, which matter most. */
function joinDates(byDate: ReadonlyMap<string, readonly ObservedImage[]>, least: number): Timeline['periods'] {
  const runs: string[][] = [];
  let run: string[] = [];
  let count = 0;
  for (const [date, { length }] of [...byDate].sort(([a], [b]) => compareText(b, a))) {
    run.unshift(date);
    count += length;
    if (count < least) continue;
    runs.unshift(run);
    run = [];
    count = 0;
  }
  runs.at(0)?.unshift(...run);
  return runs.map((dates) => ({
    from: dates[0],
    to: dates[dates.length - 1],
    images: dates.flatMap((date) => byDate.get(date) ?? []),
  }));
}
