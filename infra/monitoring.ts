import { Duration } from 'aws-cdk-lib';
import { type Metric, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { Rule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Topic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { STEP_VARIABLES } from '../layers/contracts/workflow.js';
import type { Functions } from './functions.js';

export interface MonitoringProps {
  readonly environmentName: string;
  readonly functions: Functions;
  readonly stateMachine: IStateMachine;
  readonly deadLetters: IQueue;
  /** The ARN of a topic that also gets the alarms. */
  readonly alarmTopic?: string;
}

const period: Duration = Duration.minutes(5);

/** Tells one topic when a run ends and when an alarm goes off. */
export class Monitoring extends Construct {
  readonly topic: Topic;

  constructor(
    scope: Construct,
    id: string,
    { environmentName, functions, stateMachine, deadLetters, alarmTopic }: MonitoringProps,
  ) {
    super(scope, id);
    // Not encrypted: alarms can publish to an encrypted topic only with a customer-managed KMS key, which bills while
    // idle.
    this.topic = new Topic(this, 'Notices', { enforceSSL: true });
    const topics = [this.topic, ...(alarmTopic ? [Topic.fromTopicArn(this, 'AlarmTopic', alarmTopic)] : [])];
    const alarm = (name: string, alarmDescription: string, metric: Metric): string => {
      const treatMissingData = TreatMissingData.NOT_BREACHING;
      const made = metric.createAlarm(this, name, {
        alarmDescription,
        threshold: 1,
        evaluationPeriods: 1,
        treatMissingData,
      });
      made.addAlarmAction(...topics.map((topic) => new SnsAction(topic)));
      return made.alarmArn;
    };
    const look = `See "graft runs --env ${environmentName}".`;
    const alarms = [
      alarm('FailedRuns', `A run failed. ${look}`, stateMachine.metricFailed({ period })),
      alarm('TimedOutRuns', `A run timed out. ${look}`, stateMachine.metricTimedOut({ period })),
      alarm(
        'DeadLetters',
        "Images in the inbox got no result. See the inbox function's log, and then redrive the queue.",
        deadLetters.metricApproximateNumberOfMessagesVisible({ period }),
      ),
    ];
    // Any policy replaces a topic's default one, which is what lets alarms publish.
    this.topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
        actions: ['sns:Publish'],
        resources: [this.topic.topicArn],
        conditions: { ArnEquals: { 'aws:SourceArn': alarms } },
      }),
    );

    // It is not a state of the workflow, because a run that is stopped or times out reaches no further state.
    const announce = functions.add('announce', { timeout: Duration.minutes(2) });
    announce.addEnvironment(STEP_VARIABLES.environment, environmentName);
    announce.addEnvironment(STEP_VARIABLES.topic, this.topic.topicArn);
    this.topic.grantPublish(announce);
    new Rule(this, 'RunFinished', {
      eventPattern: {
        source: ['aws.states'],
        detailType: ['Step Functions Execution Status Change'],
        detail: {
          stateMachineArn: [stateMachine.stateMachineArn],
          status: ['SUCCEEDED', 'FAILED', 'TIMED_OUT', 'ABORTED'],
        },
      },
      targets: [new LambdaFunction(announce)],
    });
  }
}
