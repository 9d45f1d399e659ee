import {
  CLOUD_COMMANDS,
  type CloudRequest,
  parseRequest,
  requireNoDevice,
  sourcesOf,
} from '../../contracts/requests.js';
import type { PlanOutput } from '../../contracts/workflow.js';
import { InputError } from '../../errors.js';
import { parsePredictor } from '../../models/predictor.js';
import { findPublished } from '../../networks/registry.js';
import { findInputs, openRowJob } from '../../rows/job.js';
import { readBaseline } from '../../run/baselines.js';
import { type Run, type Staged, WORK } from '../../run/run.js';
import { findData, findModelSource, type ModelSource } from '../../steps/plan.js';
import { isS3 } from '../../storage/locations.js';
import { readJson } from '../../storage/store.js';
import { hubNameOf } from '../../weights/hub-names.js';
import type { Cloud } from '../planning/cloud.js';
import { planOnAws } from '../planning/plan-on-aws.js';
import { planRows } from '../planning/plan-rows.js';
import { planPublishing } from './publish-run.js';
import { requireReadable } from './readable.js';
import { readReadyMarker } from './ready.js';

/** The plan step, from an execution's raw input. */
export async function planExecution(run: Run, input: unknown, maxFiles: number, cloud: Cloud): Promise<PlanOutput> {
  const guard = (location: string): void => requireReadable(location, ['datasets', 'runs'], run.work.location);
  const { request, given } = await readRequest(input, guard);
  const staged: Staged = (await run.work.stat(WORK.staged)) ? await readJson(run.work, WORK.staged) : {};
  const stagedNetwork =
    (await run.work.stat(WORK.predictor)) && parsePredictor(await run.work.read(WORK.predictor), WORK.predictor);
  const data =
    (staged.dataset ?? staged.inputs)?.files.filter(({ fault }) => fault === undefined).map(({ origin }) => origin) ??
    sourcesOf(request);
  for (const location of [...data, ...((stagedNetwork ?? staged.networks) ? [] : networksOf(request))]) guard(location);

  const bounds = { requireReadable: guard, maxFiles };
  if (request.command === 'train' || request.command === 'evaluate') {
    const { networks, kept } = staged;
    const baseline = await readBaseline(run.work);
    const source: ModelSource = networks
      ? { networks, kept, baseline }
      : stagedNetwork?.model
        ? { model: stagedNetwork.model, baseline }
        : await findModelSource(request, given, run);
    const live = request.command === 'train' && (await planPublishing(run, request));
    const dataset = staged.dataset ?? (await findData(request, source, bounds));
    return planOnAws(run, request, live ? { ...source, baseline: live } : source, dataset, cloud);
  }
  const job = stagedNetwork ? { request, ...stagedNetwork } : await openRowJob(request, run.weightStore);
  return planRows(run, job, staged.inputs ?? (await findInputs(job, bounds)).images, cloud);
}

async function readRequest(
  input: unknown,
  guard: (location: string) => void,
): Promise<{ request: CloudRequest; given: Record<string, unknown> }> {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new InputError(
      `The execution's input must be a JSON object, as in {"data": "s3://bucket/datasets/photos/"}.`,
    );
  }
  const { ready, ...given } = input as Record<string, unknown>;
  if (ready !== undefined) guard(String(ready));
  const { command = 'train', ...options } = ready === undefined ? given : await readReadyMarker(String(ready));
  const known = CLOUD_COMMANDS.find((each) => each === command);
  if (!known)
    throw new InputError(`command is ${JSON.stringify(command)}. It must be one of ${CLOUD_COMMANDS.join(', ')}.`);
  const request = parseRequest(known, options);
  requireNoDevice(request);
  return { request, given: options };
}

/** The files of models and networks that a request names. */
export function networksOf({
  command,
  model,
  network,
  backbone,
  weights,
  labels,
  baseline,
}: {
  command: string;
  model?: string;
  network?: string;
  backbone?: string | string[];
  weights?: string;
  labels?: string | string[];
  baseline?: string;
}): string[] {
  const [predictor, trained] = command === 'predict' ? [model, undefined] : [undefined, model];
  const networks = [predictor, network, backbone].flat().filter((name) => name !== undefined);
  const files = [trained, baseline, weights, typeof labels === 'string' ? labels : undefined].filter(
    (name) => name !== undefined,
  );
  // A name such as `a+b` is first tried as one file's path. That path may lead to a place that neither `a` nor `b`
  // does.
  const joinedNames = networks.filter((name) => isS3(name) || name.split('/').includes('..'));
  const singleNames = [...networks.flatMap(withoutHubNames), ...files]
    .flatMap((name) => (name.split('+').some(findPublished) ? name.split('+') : [name, ...name.split(/\+(?=s3:)/)]))
    .filter((name) => !findPublished(name));
  return [...new Set([...singleNames, ...joinedNames])];
}

/** Removes the Hugging Face Hub names from `a+b`. They are not locations, so they need no permission to read. */
function withoutHubNames(name: string): string[] {
  const others = name.split('+').filter((single) => !hubNameOf(single));
  return others.length > 0 ? [others.join('+')] : [];
}
