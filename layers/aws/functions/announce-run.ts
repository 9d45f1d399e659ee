import type { DescribeExecutionOutput } from '@aws-sdk/client-sfn';
import type { Evaluation } from '../../reports/evaluation.js';
import { RESULTS } from '../../run/run.js';
import { openStore } from '../../storage/locations.js';
import { FileError, readJson } from '../../storage/store.js';
import { causeOf, readOutput } from '../executions.js';
import { makeNotice } from '../run-notice.js';
import { setting } from './step-handler.js';
import { tellTopic } from './topic.js';

/** EventBridge's "Step Functions Execution Status Change" event. */
interface ExecutionEnded {
  readonly detail: DescribeExecutionOutput;
}

/** Tells the topic that a run has ended: in words for those who subscribe by email, and in JSON for all others. */
export async function announceRun({ detail }: ExecutionEnded): Promise<void> {
  const { name: runId = '', status = '' } = detail;
  const hasSucceeded = status === 'SUCCEEDED';
  const { out, published } = hasSucceeded ? (readOutput(detail) ?? {}) : {};
  const cause = hasSucceeded ? undefined : causeOf(detail);
  const run = { environment: setting('environment'), runId, status, cause, out, published };
  await tellTopic(makeNotice(run, out === undefined ? undefined : await findEvaluation(out)));
}

/** Undefined for a run that only makes rows. */
function findEvaluation(out: string): Promise<Evaluation | undefined> {
  return readJson<Evaluation>(openStore(out), RESULTS.evaluation).catch((error: unknown) =>
    error instanceof FileError ? undefined : Promise.reject(error),
  );
}
