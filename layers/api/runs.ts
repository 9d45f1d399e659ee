import { setTimeout as sleep } from 'node:timers/promises';
import type { ExecutionListItem } from '@aws-sdk/client-sfn';
import type { Deployment } from '../aws/deployment.js';
import { runIn } from '../aws/run-names.js';
import { parseRequest, type RequestInput } from '../contracts/requests.js';
import { DEFAULT_MEMORY_MB, type PublishOutcome } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { awsFault } from '../storage/aws-faults.js';
import { type Abortable, unlessAborted } from './abort.js';

export interface RunInfo {
  readonly runId: string;
  /** `RUNNING`, `SUCCEEDED`, `FAILED`, `TIMED_OUT` or `ABORTED`. */
  readonly status: string;
  /** In ISO 8601. */
  readonly started: string;
  readonly seconds: number;
}

export interface RunStatus extends RunInfo {
  /** The step under way, or the last one of a run that has ended. */
  readonly step?: string;
  /** Counts the images whose features were not cached. Absent until the plan is made. */
  readonly progress?: { readonly done: number; readonly total: number };
  readonly cause?: string;
  /** The cost of the compute alone, at US on-demand prices. */
  readonly estimatedDollars: number;
  /** The results' folder, once the run has succeeded. */
  readonly out?: string;
  /** What the plan expected featurizing to take, as a sentence. */
  readonly estimate?: string;
  /** What became of the model, if the run named a published one. */
  readonly published?: PublishOutcome;
}

export type RunsOptions = RequestInput<'runs'> & Abortable;
export type StatusOptions = RequestInput<'status'> & Abortable;

const POLLS_AFTER_STOP = 10;

/** An environment's runs, the most recent first. Step Functions forgets a run 90 days after its end. */
export async function listRuns({ signal, ...options }: RunsOptions): Promise<RunInfo[]> {
  const { env, limit } = parseRequest('runs', options);
  return unlessAborted(signal, () => runsIn(env, limit));
}

async function runsIn(env: string, limit: number): Promise<RunInfo[]> {
  const { client, stateMachineArn } = await deploymentOf(env);
  const { paginateListExecutions } = await import('@aws-sdk/client-sfn');
  const runs: RunInfo[] = [];
  try {
    for await (const { executions = [] } of paginateListExecutions({ client }, { stateMachineArn })) {
      if (runs.push(...executions.map(infoOf)) >= limit) break;
    }
  } catch (error) {
    throw awsFault(error, `list the runs in ${env}`);
  }
  return runs.slice(0, limit);
}

export async function runStatus({ signal, ...options }: StatusOptions): Promise<RunStatus> {
  const { env, run } = parseRequest('status', options);
  return unlessAborted(signal, async () => statusIn(await deploymentOf(env), run));
}

/** Ends a run, and with it its Batch jobs. One that has ended already is left as it is. */
export async function stopRun({ signal, ...options }: StatusOptions): Promise<RunStatus> {
  const { env, run } = parseRequest('stop', options);
  const deployment = await unlessAborted(signal, () => deploymentOf(env));
  const before = await unlessAborted(signal, () => statusIn(deployment, run));
  if (before.status !== 'RUNNING') return before;
  await (await import('../aws/executions.js')).stopExecution(deployment, run);
  // Step Functions may take a moment to show the stop.
  for (let polls = 1; ; polls++) {
    const status = await statusIn(deployment, run);
    if (status.status !== 'RUNNING' || polls === POLLS_AFTER_STOP) return status;
    await sleep(1000);
  }
}

async function deploymentOf(env: string): Promise<Deployment> {
  return (await import('../aws/deployment.js')).findDeployment(env);
}

async function statusIn(deployment: Deployment, runId: string): Promise<RunStatus> {
  const { causeOf, describeExecution, imagesDone, outlineOf, readOutput } = await import('../aws/executions.js');
  const { costOf, historyOf, stepOf } = await import('../aws/history.js');
  const run = runIn(deployment.bucket, runId);
  const execution = await describeExecution(deployment, runId);
  if (!execution) {
    throw new InputError(
      `There is no run "${runId}" in ${deployment.name}. See "graft runs --env ${deployment.name}".`,
    );
  }
  const [history, outline] = await Promise.all([historyOf(deployment, runId), outlineOf(run)]);
  const functionBytes = outline?.functionBytes ?? DEFAULT_MEMORY_MB * 2 ** 20;
  const { status, stopDate = new Date() } = execution;
  return {
    ...infoOf(execution),
    step: stepOf(history),
    progress: outline && { done: await imagesDone(run), total: outline.toFeaturize },
    cause: status === 'RUNNING' || status === 'SUCCEEDED' ? undefined : causeOf(execution),
    estimatedDollars: Number(costOf(history, functionBytes, stopDate).toFixed(4)),
    out: status === 'SUCCEEDED' ? run.out.location : undefined,
    estimate: outline?.estimate,
    published: readOutput(execution)?.published,
  };
}

function infoOf(execution: Partial<ExecutionListItem>): RunInfo {
  const { name = '', status = 'RUNNING', startDate = new Date(), stopDate = new Date() } = execution;
  const seconds = Math.max(Math.round((stopDate.getTime() - startDate.getTime()) / 1000), 0);
  return { runId: name, status, started: startDate.toISOString(), seconds };
}
