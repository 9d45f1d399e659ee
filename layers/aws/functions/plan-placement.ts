import type { HandOver, PlanInput, PlanOutput } from '../../contracts/workflow.js';
import { TooManyFilesError } from '../../datasets/filters.js';
import { InputError } from '../../errors.js';
import { type Run, WORK } from '../../run/run.js';
import { readJson, writeJson } from '../../storage/store.js';
import { obstacleTo } from '../planning/cloud.js';
import { ownCloud } from './own-cloud.js';
import { planExecution } from './plan-execution.js';

type Planned = { readonly output: PlanOutput } | { readonly refusal: string };

// A file's name is held several times over while it is planned, and a function must also list them all in time.
const FILES_PER_MB = 250;
const MAX_FILES_IN_FUNCTION = 1e6;
// A Map holds 2^24 entries, and the index of a manifest's files has two for each.
export const MAX_FILES_IN_CONTAINER = 8e6;

export function maxFilesInFunction(memoryMb: number): number {
  return Math.min(memoryMb * FILES_PER_MB, MAX_FILES_IN_FUNCTION);
}

/**
 * Plans a run, or hands it to a container when its files are too many. Called again with no request, it reads the
 * container's plan.
 */
export async function planInFunction(run: Run, { request }: PlanInput): Promise<PlanOutput | HandOver> {
  if (request === undefined) {
    const planned = await readJson<Planned>(run.work, WORK.planned);
    if ('refusal' in planned) throw new InputError(planned.refusal);
    return planned.output;
  }
  const cloud = await ownCloud();
  try {
    return await planExecution(run, request, maxFilesInFunction(cloud.functionBytes / 2 ** 20), cloud);
  } catch (error) {
    if (!(error instanceof TooManyFilesError)) throw error;
    const obstacle = obstacleTo('small', cloud);
    if (obstacle) throw new InputError(`${error.message} A container could plan more, but ${obstacle}`);
    await writeJson(run.work, WORK.request, request);
    return { runId: run.id, handedOver: true, jobSize: 'small' };
  }
}

/**
 * A Batch job cannot return a value, so it writes its plan or its error to the work folder, for `planInFunction` to
 * read.
 */
export async function planInContainer(run: Run): Promise<void> {
  let planned: Planned;
  try {
    const request = await readJson(run.work, WORK.request);
    planned = { output: await planExecution(run, request, MAX_FILES_IN_CONTAINER, await ownCloud()) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    planned = { refusal: error.message };
  }
  await writeJson(run.work, WORK.planned, planned);
}
