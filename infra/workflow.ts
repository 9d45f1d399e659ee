import { Duration } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import { BatchSubmitJob, LambdaInvoke, type LambdaInvokeProps } from 'aws-cdk-lib/aws-stepfunctions-tasks';
import { Construct } from 'constructs';
import { BUCKET_COMMENT, type Compute, FINAL_ERRORS, stateMachineName } from '../layers/workflow/contracts.js';
import type { Functions } from './functions.js';
import type { GpuQueue } from './gpu-queue.js';

export interface WorkflowProps {
  readonly environmentName: string;
  readonly bucket: IBucket;
  readonly functions: Functions;
  readonly maxConcurrency: number;
  readonly gpu?: GpuQueue;
  readonly maxGpus: number;
}

const { JsonPath } = sfn;
const RUN_ID: { readonly runId: string } = { runId: JsonPath.stringAt('$.runId') };

const JOB_FAILURE =
  'A container job failed: {}. If it never started, the EC2 quota for G instances is probably 0, as in new accounts: ' +
  'ask for more in Service Quotas, or run with compute set to lambda. Otherwise its log has the cause.';

/** The state machine: plan, featurize each partition, train, report. */
export class Workflow extends Construct {
  readonly stateMachine: sfn.StateMachine;
  private readonly refuse: sfn.IChainable;

  constructor(
    scope: Construct,
    id: string,
    { environmentName, bucket, functions, maxConcurrency, gpu, maxGpus }: WorkflowProps,
  ) {
    super(scope, id);
    this.refuse = this.failure(
      'Read the error',
      'Fail with its message',
      JsonPath.stringAt('$.error'),
      JsonPath.stringAt('$.cause.errorMessage'),
    );

    const request = sfn.TaskInput.fromObject({ runId: JsonPath.executionName, request: JsonPath.entirePayload });
    const plan = this.explained(
      this.invoke('Plan partitions', functions.add('plan'), { payload: request, outputPath: '$.Payload' }),
    );
    const payload = sfn.TaskInput.fromObject(RUN_ID);
    const train = this.explained(
      this.invoke('Train and score', functions.add('train'), { payload, resultPath: JsonPath.DISCARD }),
    );
    train.next(
      this.explained(this.invoke('Write the report', functions.add('report'), { payload, outputPath: '$.Payload' })),
    );

    const featurize = this.invoke('Featurize in a function', functions.add('featurize'), {
      resultPath: JsonPath.DISCARD,
      outputPath: '$.partition',
    });
    const onFunctions = this.explained(this.fanOut('For each partition', featurize, maxConcurrency)).next(train);
    const onGpus = gpu && this.onGpus(gpu, maxGpus).next(train);
    const wantsGpus = sfn.Condition.stringEquals('$.compute', 'container' satisfies Compute);
    plan.next(onGpus ? new sfn.Choice(this, 'Use GPUs?').when(wantsGpus, onGpus).otherwise(onFunctions) : onFunctions);

    this.stateMachine = new sfn.StateMachine(this, 'StateMachine', {
      stateMachineName: stateMachineName(environmentName),
      comment: `${BUCKET_COMMENT}s3://${bucket.bucketName}`,
      definitionBody: sfn.DefinitionBody.fromChainable(plan),
      timeout: Duration.days(2),
    });
    if (gpu) {
      // Step Functions polls with DescribeJobs and cancels with TerminateJob; the CDK task grants neither.
      this.stateMachine.addToRolePolicy(
        new PolicyStatement({ actions: ['batch:DescribeJobs', 'batch:TerminateJob'], resources: ['*'] }),
      );
    }
  }

  private invoke(name: string, lambdaFunction: IFunction, props: Partial<LambdaInvokeProps>): LambdaInvoke {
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

  private fanOut(name: string, task: sfn.IChainable, maxConcurrency: number): sfn.Map {
    const itemSelector = { ...RUN_ID, partition: JsonPath.numberAt('$$.Map.Item.Value') };
    return new sfn.Map(this, name, {
      itemsPath: '$.partitions',
      itemSelector,
      maxConcurrency,
      resultPath: JsonPath.DISCARD,
    }).itemProcessor(task);
  }

  private onGpus({ queue, featurize }: GpuQueue, maxGpus: number): sfn.Map {
    const job = new BatchSubmitJob(this, 'Featurize on a GPU', {
      jobName: 'graft-featurize',
      jobQueueArn: queue.jobQueueArn,
      jobDefinitionArn: featurize.jobDefinitionArn,
      // Batch's parameters are strings.
      payload: sfn.TaskInput.fromObject({
        ...RUN_ID,
        partition: JsonPath.jsonToString(JsonPath.objectAt('$.partition')),
      }),
      resultPath: JsonPath.DISCARD,
      outputPath: '$.partition',
    });
    job.addRetry({ errors: [sfn.Errors.ALL], maxAttempts: 1, interval: Duration.seconds(5) });
    const cause = JsonPath.format(JOB_FAILURE, JsonPath.stringAt('$.cause.StatusReason'));
    const failure = this.failure("Read the job's status", 'Fail with its reason', JsonPath.stringAt('$.error'), cause);
    return this.fanOut('For each GPU partition', job, maxGpus).addCatch(failure, { errors: [sfn.Errors.TASKS_FAILED] });
  }

  // Other errors stay uncaught, so that a redrive resumes at the state that failed.
  private explained<State extends LambdaInvoke | sfn.Map>(state: State): State {
    state.addCatch(this.refuse, { errors: [...FINAL_ERRORS] });
    return state;
  }

  // A task's cause is JSON with a stack trace or a whole job in it. The execution gets the sentence alone.
  private failure(read: string, fail: string, errorPath: string, causePath: string): sfn.IChainable {
    const parameters = {
      error: JsonPath.stringAt('$.Error'),
      cause: JsonPath.stringToJson(JsonPath.stringAt('$.Cause')),
    };
    return new sfn.Pass(this, read, { parameters }).next(new sfn.Fail(this, fail, { errorPath, causePath }));
  }
}
