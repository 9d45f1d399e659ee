import { mean } from '../collections.js';
import { isUnsureImage } from '../datasets/unsure-images.js';
import { checkDrift, type DriftCheck, FALSE_ALARM_RATE } from '../drift/check.js';
import type { ObservedImage } from '../drift/observed-image.js';
import type { Reference } from '../drift/reference.js';
import { riskOfCheck } from '../drift/stream.js';
import { chooseToLabel } from './choose-to-label.js';
import type { Timeline } from './dates.js';
import type { Monitoring, Period, PicturedImage } from './monitoring.js';

export type Assessment = Pick<Monitoring, 'counts' | 'drift' | 'mix' | 'accuracy' | 'groups' | 'toLabel' | 'overTime'>;

export interface AssessOptions {
  readonly labels: readonly string[];
  readonly reference: Reference;
  readonly timeline?: Timeline;
  /** Its place in a stream of checks, if it is one of those. */
  readonly nthCheck?: number;
}

/** Undefined if there are too few distinct images. */
export async function assess(
  images: readonly ObservedImage[],
  { labels, reference, nthCheck, ...options }: AssessOptions,
): Promise<Assessment | undefined> {
  // Images that were chosen for being doubtful differ from the reference even if nothing has changed.
  const unsureImages = images.filter(({ file }) => isUnsureImage(file.origin)).length;
  const isFair = unsureImages === 0;
  const timeline = isFair ? options.timeline : undefined;
  const check = (batch: readonly ObservedImage[], risk: number): Promise<DriftCheck | undefined> =>
    checkDrift(
      reference,
      batch.map(({ observation }) => observation),
      { classes: labels.length, risk },
    );
  // The periods share one half of the risk, so that the stated rate covers an alarm from any of the checks.
  const risk = riskOfCheck(nthCheck ?? 1) / (timeline ? 2 : 1);
  const whole = await check(images, risk);
  if (!whole) return undefined;
  const periods: CheckedPeriod[] = [];
  for (const period of timeline?.periods ?? [])
    periods.push({ ...period, check: await check(period.images, risk / (timeline as Timeline).periods.length) });

  // What changed is clearest in the latest period that drifted.
  const drifted = periods.findLast((period) => period.check?.found);
  const found = isFair && (whole.found || drifted !== undefined);
  const groups = (drifted?.check ?? whole).groups.map((members) =>
    members.map((at) => (drifted?.images ?? images)[at]),
  );
  const unusual = groups.flat();
  const describe = ({ file, observation }: ObservedImage): PicturedImage => ({
    origin: file.origin,
    predictions: observation.classes.map((at) => labels[at]),
    confidence: observation.confidence,
  });
  return {
    counts: { images: images.length, compared: whole.distinct, reference: reference.classes.length },
    drift: {
      found,
      pValue: whole.pValue,
      falseAlarmRate: FALSE_ALARM_RATE,
      nthCheck,
      unsureImages: unsureImages || undefined,
    },
    mix: {
      changed: isFair && whole.mix.changed,
      classes: labels.map((label, at) => ({ label, before: whole.mix.before[at], now: whole.mix.now[at] })),
    },
    accuracy: found || !isFair ? undefined : whole.accuracy,
    groups: groups.map((members) => members.map(describe)),
    toLabel: (await chooseToLabel(images, unusual, reference.twins)).map((image) => ({
      ...describe(image),
      why: unusual.includes(image) ? 'unusual' : 'doubtful',
      group: image.observation.group,
    })),
    overTime: timeline && { ...timeline, periods: periods.map(describePeriod) },
  };
}

type CheckedPeriod = Timeline['periods'][number] & { readonly check?: DriftCheck };

function describePeriod({ from, to, images, check }: CheckedPeriod): Period {
  return {
    from,
    to,
    images: images.length,
    drift: check && { found: check.found, pValue: check.pValue },
    mixChanged: check?.mix.changed,
    accuracy: check?.accuracy,
    confidence: mean(images.map(({ observation }) => observation.confidence)),
  };
}
