import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import {
  BatchSubmitJob,
  type BatchSubmitJobProps,
  LambdaInvoke,
  type LambdaInvokeProps,
} from 'aws-cdk-lib/aws-stepfunctions-tasks';
import { Construct } from 'constructs';
import { FINAL_ERRORS } from '../layers/contracts/workflow.js';
import type { Job } from './containers.js';

const { JsonPath } = sfn;

export const RUN_ID: { readonly runId: string } = { runId: JsonPath.stringAt('$.runId') };

/** What a Map goes over: a list in the state, and the input that each of its numbers gets. */
export interface Items {
  readonly path: string;
  readonly as: 'partition' | 'candidate';
  readonly with?: object;
}

const PARTITIONS: Items = { path: '$.partitions', as: 'partition' };

// A Map gathers its items' outputs, and an execution whose state passes 256 KiB cannot be caught.
const keepOnly = ({ as }: Items): Pick<sfn.TaskStateBaseProps, 'resultPath' | 'outputPath'> => ({
  resultPath: JsonPath.DISCARD,
  outputPath: `$.${as}`,
});

const JOB_FAILURE =
  'A container job failed: {}. If it never started, the EC2 quota for its instances is probably too low, as in new accounts: ' +
  'ask for more in Service Quotas, or run with compute set to lambda. Otherwise its log has the cause.';

/** The state machine's tasks, with their retries, and with failures that end the run in a sentence for the user. */
export class Tasks extends Construct {
  private refusal?: sfn.IChainable;
  private jobFailure?: sfn.IChainable;

  invoke(name: string, lambda: IFunction, props: Partial<LambdaInvokeProps>): LambdaInvoke {
    return this.refusing(this.lambdaTask(name, lambda, props));
  }

  invokeEach(
    name: string,
    taskName: string,
    lambda: IFunction,
    maxConcurrency: number,
    items: Items = PARTITIONS,
  ): sfn.Map {
    return this.refusing(this.fanOut(name, this.lambdaTask(taskName, lambda, keepOnly(items)), maxConcurrency, items));
  }

  submit(name: string, job: Job): BatchSubmitJob {
    return this.explaining(
      this.jobTask(name, job, { payload: sfn.TaskInput.fromObject(RUN_ID), resultPath: JsonPath.DISCARD }),
    );
  }

  submitEach(name: string, taskName: string, job: Job, maxConcurrency: number): sfn.Map {
    // Batch's parameters are strings.
    const payload = sfn.TaskInput.fromObject({
      ...RUN_ID,
      partition: JsonPath.jsonToString(JsonPath.objectAt('$.partition')),
    });
    return this.explaining(
      this.fanOut(name, this.jobTask(taskName, job, { payload, ...keepOnly(PARTITIONS) }), maxConcurrency, PARTITIONS),
    );
  }

  private lambdaTask(name: string, lambdaFunction: IFunction, props: Partial<LambdaInvokeProps>): LambdaInvoke {
    const task = new LambdaInvoke(this, name, { lambdaFunction, retryOnServiceExceptions: false, ...props });
    task.addRetry({ errors: [...FINAL_ERRORS], maxAttempts: 0 });
    // A new account runs about ten functions at once, so a partition may have to wait for several others.
    task.addRetry({
      errors: ['Lambda.TooManyRequestsException'],
      maxAttempts: 40,
      interval: Duration.seconds(2),
      maxDelay: Duration.minutes(2),
      jitterStrategy: sfn.JitterType.FULL,
    });
    task.addRetry({ errors: [sfn.Errors.ALL], maxAttempts: 3, interval: Duration.seconds(2) });
    return task;
  }

  private jobTask(name: string, { queue, definition }: Job, props: Partial<BatchSubmitJobProps>): BatchSubmitJob {
    const task = new BatchSubmitJob(this, name, {
      jobName: 'graft',
      jobQueueArn: queue.jobQueueArn,
      jobDefinitionArn: definition.jobDefinitionArn,
      ...props,
    });
    task.addRetry({ errors: [sfn.Errors.ALL], maxAttempts: 1, interval: Duration.seconds(5) });
    return task;
  }

  private fanOut(name: string, task: sfn.IChainable, maxConcurrency: number, items: Items): sfn.Map {
    const itemSelector = { ...RUN_ID, ...items.with, [items.as]: JsonPath.numberAt('$$.Map.Item.Value') };
    return new sfn.Map(this, name, {
      itemsPath: items.path,
      itemSelector,
      maxConcurrency,
      resultPath: JsonPath.DISCARD,
    }).itemProcessor(task);
  }

  // Other errors stay uncaught, so that a redrive resumes at the state that failed.
  private refusing<State extends LambdaInvoke | sfn.Map>(state: State): State {
    this.refusal ??= this.failure('Read the error', 'Fail with its message', JsonPath.stringAt('$.cause.errorMessage'));
    state.addCatch(this.refusal, { errors: [...FINAL_ERRORS] });
    return state;
  }

  private explaining<State extends BatchSubmitJob | sfn.Map>(state: State): State {
    this.jobFailure ??= this.failure(
      "Read the job's status",
      'Fail with its reason',
      JsonPath.format(JOB_FAILURE, JsonPath.stringAt('$.cause.StatusReason')),
    );
    state.addCatch(this.jobFailure, { errors: [sfn.Errors.TASKS_FAILED] });
    return state;
  }

  // A task's cause is JSON with a stack trace or a whole job in it. The execution gets the sentence alone.
  private failure(read: string, fail: string, causePath: string): sfn.IChainable {
    const parameters = {
      error: JsonPath.stringAt('$.Error'),
      cause: JsonPath.stringToJson(JsonPath.stringAt('$.Cause')),
    };
    return new sfn.Pass(this, read, { parameters }).next(
      new sfn.Fail(this, fail, { errorPath: JsonPath.stringAt('$.error'), causePath }),
    );
  }
}
