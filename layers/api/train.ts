import type { Baseline } from '../comparison/baseline.js';
import { type Listener, warningOnce } from '../contracts/events.js';
import { parseRequest, type RequestInput, sourcesOf } from '../contracts/requests.js';
import type { PublishOutcome } from '../contracts/workflow.js';
import { HeldBackError, InputError } from '../errors.js';
import { openCache } from '../features/open-cache.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import {
  freshRunFolder,
  requireNotRead,
  requireOutside,
  requireRunFolder,
  reserveRunFolder,
} from '../local/destination.js';
import { runLocally } from '../local/driver.js';
import { trainVersion } from '../local/train-version.js';
import { warnOfIgnoredOptions } from '../planning/ignored-options.js';
import { announceObjective } from '../planning/objective.js';
import type { Evaluation } from '../reports/evaluation.js';
import { summariesOf } from '../reports/findings.js';
import { hintAtReviewedLabels } from '../review/hints.js';
import { saveOriginals } from '../review/originals.js';
import { retireFormerModel } from '../review/review-folder.js';
import { updateExport } from '../review/saved-review.js';
import { findReviewedData } from '../review/train-reviewed.js';
import { RESULTS } from '../run/run.js';
import { findModelSource } from '../steps/plan.js';
import { openStore } from '../storage/locations.js';
import { readJson, type Store } from '../storage/store.js';
import { describeOutcome } from '../versions/publishing.js';
import { describeHeldBack } from '../versions/run-folder.js';
import { type Abortable, stoppingOn } from './abort.js';

export interface RunOptions extends NetworkOptions, Abortable {
  /** The folder for the run's files. @default a new one in `runs/` */
  readonly out?: string;
  /** A deployed environment to run in. @default this machine */
  readonly env?: string;
  readonly onEvent?: Listener;
}

export type TrainOptions = RequestInput<'train'> & RunOptions;
export type EvaluateOptions = RequestInput<'evaluate'> & RunOptions;

/** The content of `evaluation.json`. */
export interface RunResult extends Evaluation {
  /** The folder with the run's files. It is not enumerable, so that the rest stays equal to the file. */
  readonly out: string;
}

/**
 * Trains a classifier, and adds the model and its report to `out` as a version.
 * @throws {HeldBackError} with the `RunResult`, if the version does not go live, in `out` or under the name in `publish`.
 */
export function train(options: TrainOptions): Promise<RunResult> {
  return runAndRead('train', options);
}

/** Scores a saved model on labelled images, and writes the report to `out`. */
export function evaluate(options: EvaluateOptions): Promise<RunResult> {
  return runAndRead('evaluate', options);
}

async function runAndRead(command: 'train' | 'evaluate', options: RunOptions): Promise<RunResult> {
  const { out: given, env, cacheDir, mirror, onEvent = () => {}, signal, ...rest } = options;
  const warnOnce = warningOnce(onEvent);
  const notify = stoppingOn(signal, warnOnce);
  const weightStore = openWeightStore({ cacheDir, mirror }, notify);
  const request = parseRequest(command, rest);
  if (given !== undefined && (typeof given !== 'string' || given === ''))
    throw new InputError('--out is empty. Name a folder for the results, as in --out runs/first.');
  if (request.command === 'train' && request.publish !== undefined && env === undefined)
    throw new InputError(
      '--publish needs --env, the environment to train and publish in. To publish a run from this machine, use "graft publish".',
    );
  if (request.command === 'train') announceObjective(request, notify);
  warnOfIgnoredOptions(request, env, notify);
  const sources = sourcesOf(request);
  const cache = openCache({ cacheDir });
  requireOutside(given ?? freshRunFolder(request.data), '--out', sources);
  requireOutside(cache.location, 'The cache', sources);

  const reserved = given === undefined ? reserveRunFolder(request.data) : undefined;
  const out = openStore(reserved?.folder ?? (given as string));
  try {
    await requireRunFolder(out, command);
    if (command === 'evaluate') requireNotRead(out.locate(RESULTS.predictions), sources);
    if (command === 'train') await hintAtReviewedLabels(request.data, reserved?.folder ?? (given as string), notify);
    await updateExport(request.data, request.encoding, notify);
    const source = await findModelSource(request, rest, { weightStore, notify });
    let published: PublishOutcome | undefined;
    const reviewed =
      request.command === 'train' ? await findReviewedData(request, source, out, { notify, signal }) : undefined;
    const runSteps = async (results: Store, baseline?: Baseline): Promise<void> => {
      const context = { weightStore, notify, signal };
      const inputs = { ...source, baseline, dataset: reviewed?.dataset };
      if (env === undefined) await runLocally(request, { ...context, cache, out: results }, inputs);
      else
        published = await (await import('../aws/driver.js')).runInCloud(request, inputs, results, { ...context, env });
      if (reviewed) await saveOriginals(results, reviewed.rows);
    };
    if (request.command === 'evaluate') {
      await runSteps(out, source.baseline);
      return toResult(await readJson<Evaluation>(out, RESULTS.evaluation), out, warnOnce);
    }
    const versionOptions = { weightStore, baseline: source.baseline, force: request.force };
    const { version, evaluation, folder } = await trainVersion(out, versionOptions, runSteps);
    if (version.live) await retireFormerModel(out);
    const result = toResult(evaluation, folder, warnOnce);
    const outcome = published && describeOutcome(published, env as string);
    if (outcome && !published?.live) throw new HeldBackError(outcome, result);
    if (outcome) notify({ type: 'note', message: outcome });
    if (!version.live) throw new HeldBackError(describeHeldBack(version, given ?? out.location), result);
    return result;
  } finally {
    reserved?.release();
  }
}

function toResult(evaluation: Evaluation, out: Store, notify: Listener): RunResult {
  for (const message of summariesOf(evaluation.findings)) notify({ type: 'warning', message });
  return Object.defineProperty(evaluation, 'out', { value: out.location }) as RunResult;
}
