import { Duration } from 'aws-cdk-lib';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import { LambdaInvoke, SnsPublish } from 'aws-cdk-lib/aws-stepfunctions-tasks';
import { Construct } from 'constructs';
import { STEP_VARIABLES } from '../layers/contracts/workflow.js';
import type { Functions } from './functions.js';
import type { Storage } from './storage.js';

export interface DailyCheckProps {
  readonly environmentName: string;
  readonly storage: Storage;
  readonly functions: Functions;
  readonly inbox: LambdaFunction;
  readonly topic: ITopic;
}

/**
 * Checks each inbox for drift. The day's first image starts an execution that waits for the day's end, which is free.
 * A schedule would run on days with no images too, and an alarm would bill on them.
 */
export class DailyCheck extends Construct {
  constructor(scope: Construct, id: string, { environmentName, storage, functions, inbox, topic }: DailyCheckProps) {
    super(scope, id);
    const monitor = functions.add('monitor', { timeout: Duration.minutes(5) });
    monitor.addEnvironment(STEP_VARIABLES.environment, environmentName);
    monitor.addEnvironment(STEP_VARIABLES.topic, topic.topicArn);
    topic.grantPublish(monitor);

    const wait = new sfn.Wait(this, 'Wait for the day to end', { time: sfn.WaitTime.timestampPath('$.at') });
    const check = new LambdaInvoke(this, 'Check for drift', {
      lambdaFunction: monitor,
      retryOnServiceExceptions: false,
    });
    check.addRetry({ errors: [sfn.Errors.ALL], maxAttempts: 6, interval: Duration.minutes(1) });
    const message = sfn.JsonPath.format(
      'The check of {} for drift in the inbox of {} failed. See the log of the function "Graft: monitor". The next check includes these images.',
      sfn.JsonPath.stringAt('$.day'),
      sfn.JsonPath.stringAt('$.name'),
    );
    const tell = new SnsPublish(this, 'Say that it failed', {
      topic,
      subject: `Graft ${environmentName}: a daily check failed`,
      message: sfn.TaskInput.fromText(message),
    });
    check.addCatch(tell.next(new sfn.Fail(this, 'Failed')), { resultPath: '$.error' });
    const stateMachine = new sfn.StateMachine(this, 'StateMachine', {
      definitionBody: sfn.DefinitionBody.fromChainable(wait.next(check)),
      timeout: Duration.days(2),
    });

    inbox.addEnvironment(STEP_VARIABLES.dailyCheck, stateMachine.stateMachineArn);
    stateMachine.grantStartExecution(inbox);
    storage.grant(inbox, { write: ['observations'] });
  }
}
