import { type HistoryEvent, paginateGetExecutionHistory } from '@aws-sdk/client-sfn';
import { GPU_STATE, JOB_STATES, PRICES } from '../contracts/workflow.js';
import { awsFault } from '../storage/aws-faults.js';
import type { Deployment } from './deployment.js';
import { executionArnOf } from './executions.js';

export async function historyOf(deployment: Deployment, runId: string): Promise<HistoryEvent[]> {
  const history: HistoryEvent[] = [];
  const input = { executionArn: executionArnOf(deployment, runId), includeExecutionData: false, maxResults: 1000 };
  try {
    for await (const { events = [] } of paginateGetExecutionHistory({ client: deployment.client }, input))
      history.push(...events);
  } catch (error) {
    throw awsFault(error, `read the history of the run ${runId}`);
  }
  return history;
}

/** The task that a run entered last. */
export function stepOf(history: readonly HistoryEvent[]): string | undefined {
  return history.findLast(({ type }) => type === 'TaskStateEntered')?.stateEnteredEventDetails?.name;
}

/** What a run's tasks and transitions have cost by `until`. A job's time in the queue counts as if it ran. */
export function costOf(history: readonly HistoryEvent[], functionBytes: number, until: Date): number {
  let dollars = 0;
  let running = 0;
  let since = 0;
  // A run's stages follow one another, so all the tasks that run at once have one price.
  let perSecond = 0;
  let state: string | undefined;
  const advance = (time: Date): void => {
    dollars += (running * perSecond * Math.max(time.getTime() - since, 0)) / 1000;
    since = Math.max(time.getTime(), since);
  };
  for (const { type = '', timestamp = until, stateEnteredEventDetails, taskStartedEventDetails } of history) {
    advance(timestamp);
    if (stateEnteredEventDetails) {
      dollars += PRICES.transition;
      state = stateEnteredEventDetails.name;
    } else if (taskStartedEventDetails) {
      const isJob = taskStartedEventDetails.resourceType === 'batch';
      perSecond = isJob ? hourlyPriceOf(state) / 3600 : (PRICES.gibSecond * functionBytes) / 2 ** 30;
      running++;
    } else if (/^Task(Succeeded|Failed|TimedOut|SubmitFailed)$/.test(type)) running = Math.max(running - 1, 0);
  }
  advance(until);
  return dollars;
}

function hourlyPriceOf(state: string = ''): number {
  if (state === GPU_STATE) return PRICES.gpuHour;
  return state.endsWith(JOB_STATES.small) ? PRICES.jobHour.small : PRICES.jobHour.large;
}
