import { logger, ownBucket, setting } from '../aws/functions/step-handler.js';
import { type Notice, tellTopic } from '../aws/functions/topic.js';
import { makeSubject } from '../aws/run-notice.js';
import { mean } from '../collections.js';
import { BUCKET_FOLDERS, type DailyCheckInput } from '../contracts/workflow.js';
import type { ObservedImage } from '../drift/observed-image.js';
import { MIN_IMAGES, type Reference } from '../drift/reference.js';
import { readObserved } from '../inbox/observations.js';
import type { Model } from '../models/model.js';
import { GRAFT_VERSION } from '../release.js';
import { RESULTS } from '../run/run.js';
import { listAll, parentOf, type Store } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';
import { Registry } from '../versions/registry.js';
import { commandLine } from '../wording.js';
import { assess } from './assess.js';
import { MONITOR_FILES, type Monitoring } from './monitoring.js';
import { saveMonitoring } from './save.js';
import { findMonitorAnswer } from './words.js';

export interface DriftNotice
  extends Notice,
    Pick<Monitoring, 'model' | 'modelVersion' | 'drift' | 'counts' | 'review'> {
  readonly environment: string;
  readonly day: string;
  readonly report: string;
}

/** Checks the images that a published version has labelled since its last check. If they are too few, they wait. */
export async function checkInbox(input: DailyCheckInput): Promise<void> {
  const { name, version, day } = input;
  const bucket = ownBucket();
  const reports = bucket.child(`${BUCKET_FOLDERS.monitoring}/${name}/${version}`);
  const checkedDays = (await listAll(reports, { enter: (own) => own < day }))
    .filter(({ key }) => key.endsWith(MONITOR_FILES.json))
    .map(({ key }) => parentOf(key));
  const images = await readObserved(bucket, input, checkedDays.at(-1));
  const registry = new Registry(bucket);
  // The inbox observes images only with a model that has a reference.
  const model = (await registry.load(input)).model as Model & { readonly reference: Reference };
  const assessment = await assess(images, { ...model, nthCheck: checkedDays.length + 1 });
  if (!assessment)
    return logger.info(`Under ${MIN_IMAGES} distinct images, which wait for the next check`, { name, version, day });

  const out = reports.child(day);
  const run = registry.openVersions(name).folderOf(version);
  const command = [
    'graft',
    'review',
    run.location,
    out.locate(MONITOR_FILES.toLabel),
    '--out',
    nameReviewFolder(input),
  ];
  const monitoring: Monitoring = {
    formatVersion: 1,
    graftVersion: GRAFT_VERSION,
    model: name,
    modelVersion: version,
    multiLabel: taskOf(model).isMultiLabel,
    data: `${BUCKET_FOLDERS.inbox}/${name}/`,
    ...assessment,
    review: (await run.stat(RESULTS.examples)) && commandLine(command),
    skipped: [],
  };
  await saveMonitoring(out, monitoring, images, model);
  logMetrics(monitoring, images);
  if (monitoring.drift.found) await tellTopic(makeDriftNotice(monitoring, input, out));
}

function nameReviewFolder({ name, version }: DailyCheckInput): string {
  return `runs/${name}-${version}`;
}

/** CloudWatch makes metrics of a line in its embedded metric format. Lambda would wrap a line from `console`. */
function logMetrics({ model, drift, accuracy }: Monitoring, images: readonly ObservedImage[]): void {
  const dimensions = { Environment: setting('environment'), Model: model };
  const values = {
    Drift: Number(drift.found),
    Images: images.length,
    MeanConfidence: mean(images.map(({ observation }) => observation.confidence)),
    ...(accuracy && { EstimatedAccuracy: accuracy.estimate }),
  };
  const metrics = {
    Namespace: 'Graft',
    Dimensions: [Object.keys(dimensions)],
    Metrics: Object.keys(values).map((Name) => ({ Name })),
  };
  const line = { _aws: { Timestamp: Date.now(), CloudWatchMetrics: [metrics] }, ...dimensions, ...values };
  process.stdout.write(`${JSON.stringify(line)}\n`);
}

function makeDriftNotice(monitoring: Monitoring, input: DailyCheckInput, out: Store): DriftNotice {
  const { model, modelVersion, drift, counts, review } = monitoring;
  const environment = setting('environment');
  const report = out.locate(MONITOR_FILES.report);
  const { paragraphs, next } = findMonitorAnswer(monitoring);
  const publish = commandLine(['graft', 'publish', nameReviewFolder(input), '--as', model, '--env', environment]);
  const text = [
    `The check of ${input.day} found drift in the inbox of ${model} in ${environment}, with version ${modelVersion}.`,
    ...paragraphs,
    `The report is at ${report}`,
    next,
    review ? `${review}\n${publish}` : `The images to label are listed in ${out.locate(MONITOR_FILES.toLabel)}`,
  ].join('\n\n');
  const subject = makeSubject(environment, `drift in the inbox of ${model}`);
  return { subject, text, environment, day: input.day, model, modelVersion, drift, counts, report, review };
}
