import { groupBy } from '../collections.js';
import { PROBLEM_TEXTS, type Summary } from '../contracts/review.js';
import type { FindingKind } from '../datasets/dataset.js';
import { summariesOf } from '../reports/findings.js';
import { METRIC_NAMES } from '../reports/metric-names.js';
import { isSameSet } from '../run/label-table.js';
import { RESULTS } from '../run/run.js';
import { taskOf } from '../tasks/tasks.js';
import { counted } from '../wording.js';
import type { LabelStore } from './label-store.js';
import { currentLabels, type ManifestRow } from './rows.js';
import type { RunImage, TrainedRun } from './trained-run.js';

// The kinds of finding that say that the score may mislead.
const ABOUT_THE_SCORE: readonly FindingKind[] = ['leakage', 'missing-class', 'small-class'];

// A cache, since the page asks for the summary after every key press.
const IMAGES_BY_ORIGIN: WeakMap<TrainedRun, Map<string, RunImage[]>> = new WeakMap();

export function selectDecided(labelStore: LabelStore): ReadonlySet<number> {
  return labelStore.select('decided', ({ decision }) => decision && !decision.sides);
}

export function selectUnsettled(labelStore: LabelStore): ReadonlySet<number> {
  return labelStore.select('unsettled', ({ decision }) => decision?.sides);
}

export function describeUnsettled(rows: readonly ManifestRow[]): string[] {
  const { length } = rows.filter(({ decision }) => decision?.sides);
  const message = `${counted(length, 'image has', 'images have')} decisions that disagree. Training leaves such images out until you settle them in the review.`;
  return length > 0 ? [message] : [];
}

export function describeGone(labelStore: LabelStore): string[] {
  const { size } = labelStore.select(
    'gone',
    ({ isGone, key }) => isGone && labelStore.history.listStanding(key).length,
  );
  const message = `The live version's data lack ${counted(size, 'image')} that you decided on. Those decisions are kept, and apply again when the images are back.`;
  return size > 0 ? [message] : [];
}

/** Names the files that are missing or changed, unless they are left out. */
export function fileWarnings(labelStore: LabelStore): string[] {
  const ids = labelStore.select('troubled', (row) => row.problem && currentLabels(row));
  const troubled = [...ids].sort((a, b) => a - b).map((id) => labelStore.rows[id]);
  return [...groupBy(troubled, ({ problem }) => problem ?? 'missing')].map(
    ([problem, rows]) =>
      `${rows[0].origin} ${PROBLEM_TEXTS[problem]}${rows.length > 1 ? `, like ${counted(rows.length - 1, 'other file')}` : ''}. Labels are kept, but training skips such files. Put them back, or start the review again with their new folder: graft review RUN FOLDER`,
  );
}

export function scoreOf({ evaluation }: TrainedRun): Summary['score'] {
  const { metrics, intervals, counts, task } = evaluation;
  const metric = taskOf({ task }).presentation.mainMetric;
  return {
    name: METRIC_NAMES[metric],
    value: metrics[metric] as number,
    interval: intervals[metric] ?? [],
    trained: counts.train,
    tested: evaluation.crossValidated?.scored ?? counts.test,
  };
}

/** How many images have other labels now than in a run. */
export function changedSince(run: TrainedRun, labelStore: LabelStore): number {
  const then = IMAGES_BY_ORIGIN.get(run) ?? groupBy(run.images, ({ origin }) => origin);
  IMAGES_BY_ORIGIN.set(run, then);
  return labelStore.select('changed', (row) => {
    if (row.isGone || (row.problem && !then.has(row.origin))) return false;
    const labels = currentLabels(row);
    const before = then.get(row.origin) ?? [];
    if (!labels) return before.some((image) => !row.original || isSameSet(image.labels, row.original));
    return !before.some((image) => isSameSet(image.labels, labels) && image.isTest === row.isTest);
  }).size;
}

export function scoreWarnings(latest: TrainedRun, labelStore: LabelStore): string[] {
  const { findings, counts } = latest.evaluation;
  const changedTests = labelStore.select(
    'changed tests',
    ({ isTest, original, decision }) => isTest && original && decision && decision.kind !== 'kept',
  ).size;
  const decidedInTraining = labelStore.select(
    'decided in training',
    ({ decision, cells }) => decision?.wasInTraining && !cells?.has('split'),
  ).size;
  return [
    ...summariesOf(findings.filter(({ kind }) => ABOUT_THE_SCORE.includes(kind))),
    ...(counts.skipped > 0
      ? [`Training skipped ${counted(counts.skipped, 'file')}: see ${latest.store.locate(RESULTS.skipped)}.`]
      : []),
    ...(changedTests > 0
      ? [
          `${counted(changedTests, 'test image is', 'test images are')} relabelled or left out. After retraining, both models are scored on the test set as it is then.`,
        ]
      : []),
    ...(decidedInTraining > 0
      ? [
          `The run has been trained again, and now tests on ${counted(decidedInTraining, 'image')} that you decided on, so its score may be too high.`,
        ]
      : []),
  ];
}
