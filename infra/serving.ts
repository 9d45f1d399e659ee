import { Duration } from 'aws-cdk-lib';
import { Match, Rule } from 'aws-cdk-lib/aws-events';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import type { IFunction, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { BUCKET_FOLDERS, functionName } from '../layers/contracts/workflow.js';
import type { Functions } from './functions.js';
import type { Storage } from './storage.js';

export interface ServingProps {
  readonly environmentName: string;
  readonly storage: Storage;
  readonly functions: Functions;
  readonly maxConcurrency: number;
}

const INBOX_TIMEOUT: Duration = Duration.minutes(3);
// AWS advises six times the function's timeout, which leaves room for throttled deliveries.
const VISIBILITY: Duration = Duration.minutes(19);
const RETENTION: Duration = Duration.days(14);
const DELIVERIES = 5;

/** The three ways to use a published model: the inbox, the on-demand function and Athena's. None has a public address. */
export class Serving extends Construct {
  readonly deadLetters: Queue;
  readonly inbox: LambdaFunction;
  readonly onDemand: IFunction;
  readonly athena: IFunction;

  constructor(scope: Construct, id: string, { environmentName, storage, functions, maxConcurrency }: ServingProps) {
    super(scope, id);
    const secure = { enforceSSL: true, encryption: QueueEncryption.SQS_MANAGED, retentionPeriod: RETENTION };
    this.deadLetters = new Queue(this, 'DeadLetters', secure);
    const queue = new Queue(this, 'Inbox', {
      ...secure,
      visibilityTimeout: VISIBILITY,
      deadLetterQueue: { queue: this.deadLetters, maxReceiveCount: DELIVERIES },
    });
    new Rule(this, 'Arrivals', {
      eventPattern: storage.created(Match.prefix(`${BUCKET_FOLDERS.inbox}/`)),
      targets: [new SqsQueue(queue, { deadLetterQueue: this.deadLetters })],
    });
    const batching = { batchSize: 64, maxBatchingWindow: Duration.seconds(1), reportBatchItemFailures: true };
    this.inbox = functions.add('inbox', { timeout: INBOX_TIMEOUT });
    // An event source cannot be capped below 2.
    this.inbox.addEventSource(new SqsEventSource(queue, { ...batching, maxConcurrency: Math.max(maxConcurrency, 2) }));

    this.onDemand = functions.add('predict', {
      timeout: Duration.minutes(2),
      functionName: functionName(environmentName, 'predict'),
    });
    this.athena = functions.add('athena', { functionName: functionName(environmentName, 'athena') });
  }
}
