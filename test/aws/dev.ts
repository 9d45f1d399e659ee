import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { GetExecutionHistoryCommand, ListExecutionsCommand, ListStateMachinesCommand } from '@aws-sdk/client-sfn';
import { ListTopicsCommand, SNSClient, SubscribeCommand, UnsubscribeCommand } from '@aws-sdk/client-sns';
import { CreateQueueCommand, DeleteQueueCommand, ReceiveMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import pMap from 'p-map';
import { inject, onTestFinished, vi } from 'vitest';
import { findDeployment } from '../../layers/aws/deployment.js';
import { describeExecution, executionArnOf, startExecution } from '../../layers/aws/executions.js';
import { QUOTAS, type Quotas } from '../../layers/contracts/workflow.js';
import { jsonLines } from '../support/cli.js';

export const localStack = inject('localStack');
Object.assign(process.env, localStack.variables);

export const dev = await findDeployment('dev');
export const PATIENTLY = { timeout: 200_000, interval: 300 };

/** Puts files in a new folder under `datasets/`. */
export async function putDataset(files: Record<string, Uint8Array | string> = {}, name: string = randomUUID()) {
  const store = dev.bucket.child(`datasets/${name}`);
  await pMap(Object.entries(files), ([key, body]) => store.write(key, body), { concurrency: 8 });
  return store;
}

/** Until the test ends. The others stay ample. */
export function lowerQuotas(quotas: Quotas) {
  const file = join(localStack.scratch, 'quotas.json');
  const byCode = Object.entries(quotas).map(([name, value]) => [QUOTAS[name].code, value]);
  writeFileSync(file, JSON.stringify(Object.fromEntries(byCode)));
  onTestFinished(() => rmSync(file, { force: true }));
}

export function ended(runId: string) {
  return vi.waitUntil(async () => {
    const execution = await describeExecution(dev, runId);
    return execution?.status !== 'RUNNING' && execution;
  }, PATIENTLY);
}

/** A plain StartExecution, followed to its end. */
export async function execute(input: object, runId: string = randomUUID()) {
  await startExecution(dev, runId, input);
  return ended(runId);
}

export async function runIds(prefix: string) {
  const { executions = [] } = await dev.client.send(
    new ListExecutionsCommand({ stateMachineArn: dev.stateMachineArn, maxResults: 1000 }),
  );
  return executions.map(({ name = '' }) => name).filter((name) => name.startsWith(prefix));
}

/** The name of each task state that a run entered, in order. */
export async function tasksOf(runId: string) {
  const { events = [] } = await dev.client.send(
    new GetExecutionHistoryCommand({ executionArn: executionArnOf(dev, runId), maxResults: 1000 }),
  );
  return events.filter(({ type }) => type === 'TaskStateEntered').map((event) => event.stateEnteredEventDetails?.name);
}

export async function findDailyCheck() {
  const { stateMachines = [] } = await dev.client.send(new ListStateMachinesCommand({}));
  const [{ stateMachineArn = '' }] = stateMachines.filter(({ name }) => name?.includes('DailyCheck'));
  return { ...dev, stateMachineArn };
}

export async function findTopic() {
  const { Topics = [] } = await new SNSClient().send(new ListTopicsCommand({}));
  return Topics[0].TopicArn as string;
}

/** Subscribes to the topic until the test ends. Gives a function that waits for the messages about a run or an inbox's model. */
export async function subscribeToTopic() {
  const [sns, sqs, QueueName] = [new SNSClient(), new SQSClient(), randomUUID()];
  const { QueueUrl } = await sqs.send(new CreateQueueCommand({ QueueName }));
  const { SubscriptionArn } = await sns.send(
    new SubscribeCommand({
      TopicArn: await findTopic(),
      Protocol: 'sqs',
      Endpoint: `arn:aws:sqs:us-east-1:000000000000:${QueueName}`,
    }),
  );
  onTestFinished(async () => {
    await sns.send(new UnsubscribeCommand({ SubscriptionArn }));
    await sqs.send(new DeleteQueueCommand({ QueueUrl }));
  });
  // By id, since a message that is not deleted comes again.
  const received = new Map();
  return (about: string) =>
    vi.waitUntil(
      async () => {
        const { Messages = [] } = await sqs.send(new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10 }));
        for (const { MessageId, Subject, Message } of Messages.map(({ Body = '' }) => JSON.parse(Body)))
          received.set(MessageId, { subject: Subject, ...JSON.parse(Message) });
        const notices = [...received.values()].filter((notice) => (notice.runId ?? notice.model) === about);
        return notices.length > 0 && notices;
      },
      { ...PATIENTLY, timeout: 60_000 },
    );
}

/** The JSON lines that the functions and jobs logged for a run, or with that value in another field. */
export function logOf(value: string, field = 'runId') {
  const lines = readFileSync(join(localStack.scratch, 'steps.log'), 'utf8').split('\n');
  return lines
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line))
    .filter((entry) => entry[field] === value);
}

/** Every call to AWS that a function or a job has made, with its role. */
export function callsMade(): { role: string; operation: string; bucket?: string; key?: string }[] {
  return jsonLines(readFileSync(join(localStack.scratch, 'calls.log'), 'utf8'));
}

/** Calls a deployed function, as any SDK would. */
export async function invoke(name: string, payload: object) {
  const { Payload, FunctionError } = await new LambdaClient().send(
    new InvokeCommand({ FunctionName: name, Payload: JSON.stringify(payload) }),
  );
  const answer = JSON.parse(Payload?.transformToString() ?? '');
  if (FunctionError) throw new Error(answer.errorMessage);
  return answer;
}
