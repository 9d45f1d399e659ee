import type { DescribeExecutionOutput } from '@aws-sdk/client-sfn';
import { PublishCommand, SNSClient } from '@aws-sdk/client-sns';
import type { Evaluation } from '../../reports/evaluation.js';
import { RESULTS } from '../../run/run.js';
import { openStore } from '../../storage/locations.js';
import { awsProxyConfig } from '../../storage/proxy.js';
import { FileError, readJson } from '../../storage/store.js';
import { causeOf, readOutput } from '../executions.js';
import { makeNotice } from '../run-notice.js';
import { setting } from './step-handler.js';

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
  const { subject, ...notice } = makeNotice(run, out === undefined ? undefined : await findEvaluation(out));
  await new SNSClient(await awsProxyConfig()).send(
    new PublishCommand({
      TopicArn: setting('topic'),
      Subject: subject,
      MessageStructure: 'json',
      Message: JSON.stringify({ default: JSON.stringify(notice), email: notice.text }),
    }),
  );
}

/** Undefined for a run that only makes rows. */
function findEvaluation(out: string): Promise<Evaluation | undefined> {
  return readJson<Evaluation>(openStore(out), RESULTS.evaluation).catch((error: unknown) =>
    error instanceof FileError ? undefined : Promise.reject(error),
  );
}
