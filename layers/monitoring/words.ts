/** What a check found, in the words of the report, the terminal and the SNS message. */

import type { Answer } from '../reports/answer.js';
import { counted, listed, percent } from '../wording.js';
import type { Monitoring, Period } from './monitoring.js';

export interface MonitorAnswer extends Pick<Answer, 'tone' | 'title'> {
  readonly paragraphs: readonly string[];
  readonly next: string;
}

export function findMonitorAnswer(monitoring: Monitoring): MonitorAnswer {
  const { drift, mix, toLabel } = monitoring;
  const paragraphs = [describeDrift(monitoring), ...describeMix(monitoring), describeAccuracy(monitoring)];
  const chosen = `the ${counted(toLabel.length, 'image')} that Graft chose`;
  if (drift.unsureImages)
    return {
      tone: 'doubtful',
      title: 'No verdict on drift: these are images that the model was unsure of',
      paragraphs: [
        `"graft serve --keep-unsure" chose ${counted(drift.unsureImages, 'image')} here for being doubtful, so they are no fair sample, and cannot show drift or accuracy. The server checks all its images for drift, and reports that in its log and at /metrics.`,
      ],
      next: `Look at the report's groups of pictures for anything new. Then label ${chosen}, and retrain.`,
    };
  if (drift.found)
    return {
      tone: 'bad',
      title: 'Drift: these images are unlike those that the model was tested on',
      paragraphs,
      next: `Look at the report's groups of pictures to see what changed. If the camera or the light is at fault, mend that. Otherwise label ${chosen}, and retrain.`,
    };
  return {
    tone: 'good',
    title: mix.changed
      ? 'No drift found, but the mix of classes has changed'
      : 'No drift found: these images look like those that the model was tested on',
    paragraphs,
    next: `Keep using the model. To improve it, label ${chosen}, and retrain.`,
  };
}

export function namePeriod({ from, to }: Period): string {
  return from === to ? from : `${from} to ${to}`;
}

export function formatAccuracy({ estimate, interval: [low, high] }: NonNullable<Monitoring['accuracy']>): string {
  return `${formatShare(estimate)} (${formatShare(low)} to ${formatShare(high)})`;
}

// An estimate is too rough for a decimal place.
export function formatShare(share: number): string {
  return `${Math.round(share * 100)}%`;
}

function describeDrift({ counts, drift, overTime }: Monitoring): string {
  const periods = overTime?.periods ?? [];
  const drifted = periods.filter((period) => period.drift?.found);
  const images = counted(counts.images, 'image');
  if (!drift.found) return `The ${images} differ from the tested ones by no more than chance could explain.`;
  const first = periods.indexOf(drifted[0]);
  const hasLasted = first > 0 && drifted.length === periods.length - first;
  const when = hasLasted ? `from ${drifted[0].from} on` : `in ${listed(drifted.map(namePeriod))}`;
  const rate = formatShare(drift.falseAlarmRate);
  return [
    `The ${images} differ by more than chance or a new mix of classes explains, so the model's scores may not hold for them.`,
    drifted.length > 0 && `The drift shows ${when}.`,
    drift.nthCheck
      ? `If nothing changes, the chance that any daily check of this version ever says so is at most ${rate}.`
      : `At most ${rate} of checks on unchanged images say so.`,
  ]
    .filter(Boolean)
    .join(' ');
}

// Drifted images are often given the wrong class, so their shares say little of the real mix.
function describeMix({ mix, drift }: Monitoring): string[] {
  if (!mix.changed || drift.found) return [];
  const { label, before, now } = mix.classes.reduce((most, each) =>
    Math.abs(each.now - each.before) > Math.abs(most.now - most.before) ? each : most,
  );
  return [
    `The model now gives "${label}" to ${percent(now)} of the images, against ${percent(before)} when it was tested. A new mix of the known classes is not drift.`,
  ];
}

function describeAccuracy({ accuracy, drift, multiLabel }: Monitoring): string {
  if (!accuracy)
    return drift.found
      ? 'There is no estimate of accuracy, because a model can be confident and wrong on such images. Only labels can tell.'
      : 'There is no estimate of accuracy: the images differ too little to call it drift, but too much to trust the confidence of the model.';
  const [low, high] = accuracy.interval.map(formatShare);
  const right = multiLabel ? 'gets all the labels right for' : 'is right for';
  return `Judging by its confidence, the model ${right} about ${formatShare(accuracy.estimate)} of them (90% interval ${low} to ${high}).`;
}
