import { InputError } from '../../errors.js';
import { findBackbone } from '../../networks/catalog.js';
import { chooseSpec } from '../../networks/choose.js';
import { readJson } from '../../storage/store.js';
import { BUCKET_FOLDERS, type PlanInput, type PlanOutput } from '../contracts.js';
import { parseRequest, sourcesOf } from '../options.js';
import { type Run, type Staged, WORK } from '../run.js';
import { discover } from '../steps/discover.js';
import { plan } from '../steps/plan.js';
import { readReadyMarker } from './ready.js';
import { ownBucket, setting } from './step-handler.js';

/** The plan step, from an execution's raw input. */
export async function planExecution(run: Run, { request: input }: PlanInput): Promise<PlanOutput> {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new InputError(
      `The execution's input must be a JSON object, as in {"data": "s3://bucket/datasets/photos/"}.`,
    );
  }
  const { ready, ...given } = input as Record<string, unknown>;
  if (ready !== undefined) requireReadable(run, String(ready));
  const { command = 'train', ...options } = ready === undefined ? given : await readReadyMarker(String(ready));
  if (command !== 'train' && command !== 'evaluate') {
    throw new InputError(`command is ${JSON.stringify(command)}. It must be one of train, evaluate.`);
  }
  const request = parseRequest(command, options);
  const staged: Staged = (await run.work.stat(WORK.staged)) ? await readJson(run.work, WORK.staged) : {};
  const guard = (location: string): void => requireReadable(run, location);
  const network = request.command === 'train' ? request.backbone : request.model;
  const networks = staged.spec
    ? []
    : [network, request.weights].filter((name) => name !== undefined && !findBackbone(name));
  for (const location of [...(staged.dataset?.files.map(({ origin }) => origin) ?? sourcesOf(request)), ...networks])
    guard(location as string);
  const spec = staged.spec ?? (request.command === 'train' ? await chooseSpec(request) : undefined);
  const fleet = setting('gpu') === 'true' ? 'functions and GPUs' : 'functions';
  return plan(run, request, { spec, dataset: staged.dataset ?? (await discover(request, guard)) }, fleet);
}

// IAM would refuse most of these too, but later and less clearly, and it would not refuse the function's own disk.
function requireReadable(run: Run, location: string): void {
  const own = [BUCKET_FOLDERS.datasets, BUCKET_FOLDERS.runs].map((folder) => ownBucket().locate(folder));
  const granted = (JSON.parse(setting('readBuckets')) as string[]).map((bucket) => `s3://${bucket}`);
  if ([...own, ...granted, run.work.location].some((folder) => `${location}/`.startsWith(`${folder}/`))) return;
  throw new InputError(
    `This environment may not read ${location}. Put the data under ${own[0]}/, or add its bucket to "readBuckets" in cdk.json and deploy again.`,
  );
}
