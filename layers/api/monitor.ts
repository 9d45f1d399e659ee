import { type Listener, notifyFound } from '../contracts/events.js';
import { parseRequest, type Request, type RequestInput, sourcesOf } from '../contracts/requests.js';
import type { SkippedFile } from '../datasets/dataset.js';
import { mismatchedPixels } from '../datasets/pixel-survey.js';
import { findImages } from '../datasets/source.js';
import { MAX_COMPARED } from '../drift/check.js';
import { MIN_IMAGES } from '../drift/reference.js';
import { InputError } from '../errors.js';
import { openCache } from '../features/open-cache.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { requireNotRead, requireOutside } from '../local/destination.js';
import { Classifier } from '../models/classifier.js';
import { MODEL_FILE, requireImageModel, versionOf } from '../models/model.js';
import { openModel } from '../models/open-model.js';
import { type Assessment, assess } from '../monitoring/assess.js';
import { makeTimeline } from '../monitoring/dates.js';
import { MONITOR_FILES, type Monitoring } from '../monitoring/monitoring.js';
import { observeFiles } from '../monitoring/observe-files.js';
import { requireMonitorFolder, saveMonitoring } from '../monitoring/save.js';
import { pixelRulesOf } from '../networks/spec.js';
import { warnOfIgnoredOptions } from '../planning/ignored-options.js';
import { GRAFT_VERSION } from '../release.js';
import { findRunFolder } from '../run/baselines.js';
import { openStore } from '../storage/locations.js';
import { taskOf } from '../tasks/tasks.js';
import { commandLine, counted } from '../wording.js';
import { type Abortable, stoppingOn } from './abort.js';

export type MonitorOptions = RequestInput<'monitor'> & NetworkOptions & Abortable & { readonly onEvent?: Listener };

export interface MonitorResult extends Monitoring {
  /** The folder that holds `monitor.json`, the report and the table of images to label. */
  readonly out: string;
}

/** Checks whether unlabelled images are like those that a model was tested on, and chooses some to label. */
export async function monitor({
  cacheDir,
  mirror,
  onEvent,
  signal,
  ...options
}: MonitorOptions): Promise<MonitorResult> {
  const notify = stoppingOn(signal, onEvent);
  const request = parseRequest('monitor', options);
  const { data, weights, device } = request;
  warnOfIgnoredOptions(request, undefined, notify);
  const weightStore = openWeightStore({ cacheDir, mirror }, notify);
  const model = await openModel(request.model, weights, weightStore);
  const spec = requireImageModel(model);
  const out = openStore(request.out);
  requireOutside(out.location, '--out', sourcesOf(request));
  requireNotRead(out.locate(MONITOR_FILES.toLabel), [data]);
  await requireMonitorFolder(out);

  const isGrouped = (request.groupColumn ?? request.groupPattern) !== undefined;
  const found = await findImages(data, request, { labels: isGrouped ? 'optional' : 'ignored' });
  const { files } = found;
  if (files.length < MIN_IMAGES) throw tooFew(data, files.length, []);
  const findings = found.findings.filter(({ kind }) => kind !== 'unlabelled');
  notifyFound({ ...found, findings: [...findings, ...(await mismatchedPixels(files, pixelRulesOf(spec)))] }, notify);

  const run = await findRunFolder(request.model);
  const resources = { cache: openCache({ cacheDir }), weightStore, notify, signal, weights };
  const reference =
    model.reference ??
    (await (await import('../monitoring/recover-reference.js')).recoverReference(request.model, model, run, resources));
  const classifier = await Classifier.open({ model: { ...model, reference } }, weightStore, { weights, device });
  const { images, skipped } = await observeFiles(classifier, files, notify).finally(() => classifier.close());
  const assessment = await assess(images, { labels: model.labels, reference, timeline: makeTimeline(images) });
  if (!assessment) throw tooFew(data, images.length, skipped);

  const monitoring: Monitoring = {
    formatVersion: 1,
    graftVersion: GRAFT_VERSION,
    model: request.model,
    modelVersion: versionOf(model),
    multiLabel: taskOf(model).isMultiLabel,
    data,
    ...assessment,
    review: run && makeReviewCommand(request, assessment),
    skipped: [...found.skipped, ...skipped],
  };
  signal?.throwIfAborted();
  await saveMonitoring(out, monitoring, images, model);
  return { ...monitoring, out: out.location };
}

/** It has the paths as the user gave them, so it runs where `graft monitor` ran. */
function makeReviewCommand({ model, out }: Request<'monitor'>, { toLabel }: Assessment): string {
  const run = model.replace(new RegExp(`(^|[\\\\/])${MODEL_FILE}$`), '') || '.';
  const table = `${out.replace(/[\\/]+$/, '')}/${MONITOR_FILES.toLabel}`;
  const grouping = toLabel.some(({ group }) => group !== undefined) ? ['--group-column', 'group'] : [];
  return commandLine(['graft', 'review', run, table, ...grouping]);
}

function tooFew(data: string, count: number, skipped: readonly SkippedFile[]): InputError {
  const [first] = skipped;
  const unread = first
    ? ` ${counted(skipped.length, 'file')} cannot be read, such as ${first.origin}: ${first.reason}.`
    : '';
  const among = count > MAX_COMPARED ? `a sample of ${MAX_COMPARED} of them` : 'them';
  const cause =
    count < MIN_IMAGES
      ? `.${unread} Add at least ${MIN_IMAGES - count} more.`
      : `, but fewer are distinct among ${among}, since near-copies and the images of one group count once. Add images of other scenes.`;
  return new InputError(
    `A check for drift needs ${MIN_IMAGES} distinct images, and works best with 200 or more. ${data} has ${counted(count, 'image')}${cause}`,
  );
}
