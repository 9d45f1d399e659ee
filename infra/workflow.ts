import { Duration } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import {
  BUCKET_COMMENT,
  BUCKET_FOLDERS,
  type Compute,
  type GateOutput,
  GPU_STATE,
  type HandOver,
  type PlanOutput,
  type PublishInput,
  stateMachineName,
  type TuneInput,
} from '../layers/contracts/workflow.js';
import type { Containers } from './containers.js';
import type { Functions } from './functions.js';
import { type Items, RUN_ID, Tasks } from './tasks.js';

export interface WorkflowProps {
  readonly environmentName: string;
  readonly bucket: IBucket;
  readonly functions: Functions;
  readonly containers?: Containers;
}

export const RUN_TIME: Duration = Duration.days(2);

const { JsonPath, Condition, TaskInput } = sfn;

/** The state machine: plan, featurize each partition, and then tune, train, report and publish, or gather rows. */
export class Workflow extends Construct {
  readonly stateMachine: sfn.StateMachine;

  constructor(scope: Construct, id: string, { environmentName, bucket, functions, containers }: WorkflowProps) {
    super(scope, id);
    const tasks = new Tasks(this, 'Tasks', bucket);
    const payload = TaskInput.fromObject(RUN_ID);
    const inContainer = (field: keyof PlanOutput): sfn.Condition =>
      Condition.stringEquals(`$.${field}`, 'container' satisfies Compute);
    const containerOrLambda = (
      question: string,
      field: keyof PlanOutput,
      container: sfn.IChainable | undefined,
      lambda: sfn.IChainable,
    ): sfn.IChainable =>
      container ? new sfn.Choice(this, question).when(inContainer(field), container).otherwise(lambda) : lambda;

    const nameResults = new sfn.Pass(this, 'Name the results', {
      parameters: {
        ...RUN_ID,
        out: JsonPath.format(`s3://{}/${BUCKET_FOLDERS.runs}/{}`, bucket.bucketName, RUN_ID.runId),
      },
    });
    const report = tasks
      .invoke('Write the report', functions.add('report'), { payload, resultPath: JsonPath.DISCARD })
      .next(
        new sfn.Choice(this, 'Is a published name given?')
          .when(Condition.isPresent(`$.${'publish' satisfies keyof PlanOutput}`), this.publishing(tasks, functions))
          .otherwise(nameResults),
      );
    const train = containerOrLambda(
      'Too large to train in a function?',
      'reduceOn',
      containers && tasks.submit('Train', containers.train).next(report),
      tasks.invoke('Train and score', functions.add('train'), { payload, resultPath: JsonPath.DISCARD }).next(report),
    );
    const gather = containerOrLambda(
      'Too large to gather in a function?',
      'reduceOn',
      containers && tasks.submit('Gather', containers.gather).next(nameResults),
      tasks.invoke('Gather the rows', functions.add('gather'), { payload, outputPath: '$.Payload' }),
    );
    const tuner = functions.add('tune');
    const each = (stage: TuneInput['stage'], path: string): Items => ({ path, as: 'candidate', with: { stage } });
    const shortlist = {
      payload: TaskInput.fromObject({ ...RUN_ID, stage: 'shortlist' }),
      resultSelector: { 'candidates.$': '$.Payload' },
      resultPath: '$.shortlist',
    };
    const tune = tasks
      .invokeEach('For each candidate', 'Take a first look', tuner, each('screen', '$.screen'))
      .next(tasks.invoke('Drop the weak ones', tuner, shortlist))
      .next(tasks.invokeEach('For each finalist', 'Cross-validate', tuner, each('score', '$.shortlist.candidates')))
      .next(train);
    const next = (step: PlanOutput['reduce']): sfn.Condition => Condition.stringEquals('$.reduce', step);
    const reduce = new sfn.Choice(this, 'Gather, tune or train?')
      .when(next('gather'), gather)
      .when(next('tune'), tune)
      .otherwise(train);

    const featurize = containerOrLambda(
      'Use GPUs?',
      'compute',
      containers && tasks.submitEach('For each GPU partition', GPU_STATE, containers.featurize).next(reduce),
      tasks.invokeEach('For each partition', 'Featurize in a function', functions.add('featurize')).next(reduce),
    );
    const request = TaskInput.fromObject({ runId: JsonPath.executionName, request: JsonPath.entirePayload });
    const planner = functions.add('plan');
    const planned = (name: string, input: sfn.TaskInput): sfn.TaskStateBase =>
      tasks.invoke(name, planner, { payload: input, outputPath: '$.Payload' });
    const plan = planned('Plan partitions', request).next(
      containers
        ? new sfn.Choice(this, 'Too many files to plan in a function?')
            .when(
              Condition.isPresent(`$.${'handedOver' satisfies keyof HandOver}`),
              tasks.submit('Plan', containers.plan).next(planned('Read the plan', payload)).next(featurize),
            )
            .otherwise(featurize)
        : featurize,
    );

    this.stateMachine = new sfn.StateMachine(this, 'StateMachine', {
      stateMachineName: stateMachineName(environmentName),
      comment: `${BUCKET_COMMENT}s3://${bucket.bucketName}`,
      definitionBody: sfn.DefinitionBody.fromChainable(plan),
      timeout: RUN_TIME,
    });
    if (containers) {
      // Step Functions polls with DescribeJobs and cancels with TerminateJob; the CDK task grants neither.
      this.stateMachine.addToRolePolicy(
        new PolicyStatement({ actions: ['batch:DescribeJobs', 'batch:TerminateJob'], resources: ['*'] }),
      );
    }
  }

  private publishing(tasks: Tasks, functions: Functions): sfn.Chain {
    const publisher = functions.add('publish');
    const step = (name: string, stage: PublishInput['stage'], more?: object): sfn.TaskStateBase =>
      tasks.invoke(name, publisher, {
        payload: TaskInput.fromObject({ ...RUN_ID, stage, ...more }),
        outputPath: '$.Payload',
      });
    const path = (field: keyof GateOutput): string => `$.${field}`;
    return step('Check it against the live version', 'judge').next(
      new sfn.Choice(this, 'May it go live?')
        .when(Condition.booleanEquals(path('passes'), true), step('Make it live', 'release'))
        .otherwise(step('Hold it back', 'hold', { reason: JsonPath.stringAt(path('reason')) })),
    );
  }
}
