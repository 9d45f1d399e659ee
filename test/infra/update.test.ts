import { expect, test } from 'vitest';
import { templateOf } from './synth.js';

// The properties whose change makes CloudFormation replace a resource, from its schemas.
const REPLACED_BY = {
  'AWS::S3::Bucket': ['BucketName', 'BucketNamePrefix', 'BucketNamespace'],
  'AWS::StepFunctions::StateMachine': ['StateMachineName', 'StateMachineType'],
  'AWS::SQS::Queue': ['QueueName', 'FifoQueue'],
  'AWS::SNS::Topic': ['TopicName', 'FifoTopic'],
  'AWS::Logs::LogGroup': ['LogGroupName'],
  'AWS::Batch::JobQueue': ['JobQueueName', 'JobQueueType'],
  'AWS::Batch::JobDefinition': ['JobDefinitionName'],
  'AWS::Batch::ComputeEnvironment': ['ComputeEnvironmentName', 'Type', 'Tags'],
};

// What holds data, runs, messages, subscriptions, logs or jobs in stacks that users have, with those properties.
const releasedIn = (env: string) => ({
  GraftStorageBucketE0BB9820: {},
  GraftFunctionsReportLogsB450323A: {},
  GraftFunctionsTrainLogs49DA2421: {},
  GraftFunctionsGatherLogs47D801E5: {},
  GraftFunctionsTuneLogs925C34F0: {},
  GraftFunctionsFeaturizeLogsE4E8A406: {},
  GraftFunctionsPlanLogsE0ACC71D: {},
  GraftFunctionsStartLogs5895F01F: {},
  GraftFunctionsInboxLogs9F4B8712: {},
  GraftFunctionsPredictLogsEA9A382F: {},
  GraftFunctionsAthenaLogs09F8E935: {},
  GraftContainersGpusInstancesB3BFEEF1: { Type: 'managed' },
  GraftContainersGpusQueue3558A1E3: {},
  GraftContainersFeaturizeLogs0CDE879A: {},
  GraftContainersFeaturizeJob949F493D: {},
  GraftContainersLargeInstances3183603B: { Type: 'managed' },
  GraftContainersLargeQueueFBA71530: {},
  GraftContainersPlanLogs5C616F7E: {},
  GraftContainersPlanJob1ABA8F89: {},
  GraftContainersTrainLogsF7B26E2A: {},
  GraftContainersTrainJobDA4F104A: {},
  GraftContainersGatherLogs5080BE28: {},
  GraftContainersGatherJobAD17F94A: {},
  GraftWorkflowStateMachine74F8BDC5: { StateMachineName: `graft-${env}` },
  GraftServingDeadLetters270E601F: {},
  GraftServingInbox07B8D1D4: {},
  GraftMonitoringNotices80633BF1: {},
});

test.each(['dev', 'prod'])('an update of %s replaces nothing that holds data', (env) => {
  const { Resources } = templateOf(env).toJSON();
  for (const [id, released] of Object.entries(releasedIn(env))) {
    expect(Resources).toHaveProperty(id);
    const { Type, Properties = {} } = Resources[id];
    const replacing = Object.fromEntries(REPLACED_BY[Type].map((name) => [name, Properties[name]]));
    expect(replacing, id).toEqual(released);
  }
});

test('an update changes compute environments in place, and leaves what a run under way needs', () => {
  const dev = templateOf('dev');
  // Batch's conditions for changing instance types without a replacement.
  for (const { Properties } of Object.values(dev.findResources('AWS::Batch::ComputeEnvironment'))) {
    expect(Properties).toMatchObject({
      ReplaceComputeEnvironment: false,
      UpdatePolicy: { JobExecutionTimeoutMinutes: 360 },
    });
    expect([Properties.ServiceRole, Properties.ComputeResources.SpotIamFleetRole]).toEqual([undefined, undefined]);
    expect(['BEST_FIT_PROGRESSIVE', 'SPOT_PRICE_CAPACITY_OPTIMIZED']).toContain(
      Properties.ComputeResources.AllocationStrategy,
    );
  }
  dev.allResourcesProperties('AWS::Batch::JobDefinition', {
    ResourceRetentionPolicy: { SkipDeregisterOnUpdate: true },
  });
});
