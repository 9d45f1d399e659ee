import type { HandOver, PlanInput, PlanOutput } from '../../contracts/workflow.js';
import { TooManyFilesError } from '../../datasets/dataset.js';
import { InputError } from '../../errors.js';
import { type Run, WORK } from '../../steps/run.js';
import { readJson, writeJson } from '../../storage/store.js';
import { planExecution } from './plan-execution.js';
import { setting } from './step-handler.js';

type Planned = { readonly output: PlanOutput } | { readonly refusal: string };

// A file's name is held several times over while it is planned, and a function must also list them all in time.
const FILES_PER_MB = 250;
const MAX_FILES_IN_FUNCTION = 1e6;
// A Map holds 2^24 entries, and the index of a manifest's files has two for each.
export const MAX_FILES_IN_CONTAINER = 8e6;

export function maxFilesInFunction(memoryMb: number): number {
  return Math.min(memoryMb * FILES_PER_MB, MAX_FILES_IN_FUNCTION);
}

/** Plans a run, or hands it to a container when its files are too many. With no request, gives the container's plan. */
export async function planInFunction(run: Run, { request }: PlanInput): Promise<PlanOutput | HandOver> {
  if (request === undefined) {
    const planned = await readJson<Planned>(run.work, WORK.planned);
    if ('refusal' in planned) throw new InputError(planned.refusal);
    return planned.output;
  }
  try {
    const maxFiles = maxFilesInFunction(Number(setting('memoryMb')));
    return await planExecution(run, request, maxFiles);
  } catch (error) {
    if (!(error instanceof TooManyFilesError)) throw error;
    if (setting('gpu') !== 'true') throw new InputError(`${error.message} With "gpu": true, the limit is higher.`);
    await writeJson(run.work, WORK.request, request);
    return { runId: run.id, handedOver: true, jobSize: 'large' };
  }
}

/** A job has no output, so its plan or its refusal waits in the work folder for the function. */
export async function planInContainer(run: Run): Promise<void> {
  let planned: Planned;
  try {
    planned = { output: await planExecution(run, await readJson(run.work, WORK.request), MAX_FILES_IN_CONTAINER) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    planned = { refusal: error.message };
  }
  await writeJson(run.work, WORK.planned, planned);
}
