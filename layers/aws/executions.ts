import { setTimeout as sleep } from 'node:timers/promises';
import {
  DescribeExecutionCommand,
  type DescribeExecutionOutput,
  StartExecutionCommand,
  StopExecutionCommand,
} from '@aws-sdk/client-sfn';
import { sum } from '../collections.js';
import type { RunOutput } from '../contracts/workflow.js';
import { InputError } from '../errors.js';
import { type Outline, type Run, WORK } from '../run/run.js';
import { awsFault } from '../storage/aws-faults.js';
import { listAll, readJson } from '../storage/store.js';
import type { Deployment } from './deployment.js';

type StateMachine = Pick<Deployment, 'client' | 'stateMachineArn'>;

const FIRST_POLL_MS = 300;
const LAST_POLL_MS = 5000;

/** Starts a run, unless one of that name was started before. */
export async function startExecution(
  { client, stateMachineArn }: StateMachine,
  name: string,
  input: object,
): Promise<void> {
  try {
    await client.send(new StartExecutionCommand({ stateMachineArn, name, input: JSON.stringify(input) }));
  } catch (error) {
    if ((error as Error).name !== 'ExecutionAlreadyExists') throw awsFault(error, `start the run ${name}`);
  }
}

/** Step Functions then terminates the Batch jobs that the run waits for. */
export async function stopExecution(stateMachine: StateMachine, runId: string): Promise<void> {
  const input = {
    executionArn: executionArnOf(stateMachine, runId),
    error: 'Stopped',
    cause: 'It was stopped with "graft stop".',
  };
  try {
    await stateMachine.client.send(new StopExecutionCommand(input));
  } catch (error) {
    throw awsFault(error, `stop the run ${runId}`);
  }
}

export function executionArnOf({ stateMachineArn }: StateMachine, runId: string): string {
  return `${stateMachineArn.replace(':stateMachine:', ':execution:')}:${runId}`;
}

/** Undefined when there is no such run. Step Functions may also say so just after a run has started. */
export async function describeExecution(
  stateMachine: StateMachine,
  runId: string,
): Promise<DescribeExecutionOutput | undefined> {
  try {
    return await stateMachine.client.send(
      new DescribeExecutionCommand({ executionArn: executionArnOf(stateMachine, runId) }),
    );
  } catch (error) {
    if ((error as Error).name === 'ExecutionDoesNotExist') return undefined;
    throw awsFault(error, `look up the run ${runId}`);
  }
}

/** Undefined until the plan is made. */
export async function outlineOf({ work }: Run): Promise<Outline | undefined> {
  return (await work.stat(WORK.outline)) && readJson<Outline>(work, WORK.outline);
}

export async function imagesDone({ work }: Run): Promise<number> {
  return sum((await listAll(work.child(WORK.receipts))).map(({ key }) => Number(/-(\d+)\.json$/.exec(key)?.[1])));
}

/** Reports a run's progress until it ends, and gives its output. It throws the cause if the run does not succeed. */
export async function follow(
  stateMachine: StateMachine,
  run: Run,
  onOutline: (outline: Outline) => void,
): Promise<RunOutput> {
  let outline: Outline | undefined;
  let done = -1;
  for (let wait = FIRST_POLL_MS; ; wait = Math.min(wait * 1.1, LAST_POLL_MS)) {
    const execution = await describeExecution(stateMachine, run.id);
    if (!outline) {
      outline = await outlineOf(run);
      if (outline) onOutline(outline);
    }
    if (outline && done < outline.toFeaturize) {
      done = await imagesDone(run);
      run.notify({ type: 'progress', stage: 'Featurizing', done, total: outline.toFeaturize });
    }
    if (execution?.status === 'SUCCEEDED') return readOutput(execution) as RunOutput;
    if (execution && execution.status !== 'RUNNING') {
      const cause = causeOf(execution);
      throw execution.error === 'InputError'
        ? new InputError(cause)
        : new Error(`The run ${run.id} did not finish: ${cause}`);
    }
    await sleep(wait, undefined, { signal: run.signal }).catch(() => run.signal?.throwIfAborted());
  }
}

/** Undefined unless the run has succeeded. */
export function readOutput({ output }: DescribeExecutionOutput): RunOutput | undefined {
  return output ? (JSON.parse(output) as RunOutput) : undefined;
}

export function causeOf({ status, error, cause }: DescribeExecutionOutput): string {
  try {
    // A function's own failure arrives as JSON with a stack trace.
    return (JSON.parse(cause ?? '') as { errorMessage?: string }).errorMessage ?? String(cause);
  } catch {
    return cause || error || `it ended as ${status}`;
  }
}
