import { type Listener, warningOnce } from '../contracts/events.js';
import { parseRequest, type RequestInput, sourcesOf } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { openCache } from '../features/open-cache.js';
import { type NetworkOptions, openShelf } from '../features/open-shelf.js';
import { freshRunFolder, requireOutside, requireRunFolder } from '../local/destination.js';
import { runLocally } from '../local/driver.js';
import type { Evaluation } from '../reports/evaluation.js';
import { summariesOf } from '../reports/findings.js';
import { RESULTS } from '../steps/run.js';
import { openStore } from '../storage/locations.js';
import { readJson } from '../storage/store.js';

export interface RunOptions extends NetworkOptions {
  /** The folder for the run's files. @default a new one in `runs/` */
  readonly out?: string;
  /** A deployed environment to run in. @default this machine */
  readonly env?: string;
  readonly onEvent?: Listener;
}

export type TrainOptions = RequestInput<'train'> & RunOptions;
export type EvaluateOptions = RequestInput<'evaluate'> & RunOptions;

/** Trains a classifier, writes the model and its report to `out`, and returns the content of `evaluation.json`. */
export function train(options: TrainOptions): Promise<Evaluation> {
  return runAndRead('train', options);
}

/** Scores a saved model on labelled images, and writes the report to `out`. */
export function evaluate(options: EvaluateOptions): Promise<Evaluation> {
  return runAndRead('evaluate', options);
}

async function runAndRead(command: 'train' | 'evaluate', options: RunOptions): Promise<Evaluation> {
  const { out: given, env, cacheDir, mirror, onEvent = () => {}, ...rest } = options;
  const notify = warningOnce(onEvent);
  const shelf = openShelf({ cacheDir, mirror }, notify);
  const request = parseRequest(command, rest);
  const folder = given ?? freshRunFolder(request.data);
  if (typeof folder !== 'string' || folder === '')
    throw new InputError('--out is empty. Name a folder for the results, as in --out runs/first.');
  const [out, cache] = [openStore(folder), openCache({ cacheDir })];
  const sources = sourcesOf(request);
  requireOutside(folder, '--out', sources);
  requireOutside(cache.location, 'The cache', sources);
  await requireRunFolder(out, command);

  if (env === undefined) await runLocally(request, { out, cache, shelf, notify });
  else await (await import('../aws/driver.js')).runInCloud(request, out, { env, shelf, notify });
  const evaluation = await readJson<Evaluation>(out, RESULTS.evaluation);
  for (const message of summariesOf(evaluation.findings)) notify({ type: 'warning', message });
  return evaluation;
}
