import { Match } from 'aws-cdk-lib/assertions';
import { expect, test } from 'vitest';
import { fewestVcpus } from '../../infra/instances.js';
import { QUOTAS } from '../../layers/contracts/workflow.js';
import { definitionOf, templateOf } from './synth.js';

const [dev, prod] = [templateOf('dev'), templateOf('prod')];

test('the GPU queue scales to zero and gives each job one GPU', () => {
  prod.hasResourceProperties('AWS::Batch::ComputeEnvironment', {
    ComputeResources: {
      MinvCpus: 0,
      MaxvCpus: 32,
      InstanceTypes: ['g4dn.xlarge'],
      Ec2Configuration: [{ ImageType: 'ECS_AL2023_NVIDIA' }],
    },
  });
  prod.hasResourceProperties('AWS::Batch::JobDefinition', {
    ContainerProperties: { ResourceRequirements: Match.arrayWith([{ Type: 'GPU', Value: '1' }]) },
  });
  prod.resourceCountIs('AWS::EC2::NatGateway', 0);
});

test('the state machine waits for Batch jobs, and may watch and end them', () => {
  expect(
    definitionOf(dev).States['For each GPU partition'].ItemProcessor.States['Featurize on a GPU'].Resource,
  ).toMatch(/batch:submitJob\.sync$/);
  dev.hasResourceProperties('AWS::IAM::Policy', {
    PolicyDocument: {
      Statement: Match.arrayWith([Match.objectLike({ Action: ['batch:DescribeJobs', 'batch:TerminateJob'] })]),
    },
  });
});

test('an environment without a GPU has no queue and no network', () => {
  const template = templateOf('small', { gpu: false });
  template.resourceCountIs('AWS::Batch::JobQueue', 0);
  template.resourceCountIs('AWS::EC2::VPC', 0);
  expect(definitionOf(template).States['Plan partitions'].Next).toBe('For each partition');
});

test('a job goes to the queue of the size that the plan chose', () => {
  const { States } = definitionOf(prod);
  for (const verb of ['Plan', 'Train', 'Gather']) {
    expect(States[`${verb} in which size?`]).toMatchObject({
      Choices: [{ Variable: '$.jobSize', StringEquals: 'small', Next: `${verb} in a small container` }],
      Default: `${verb} in a container`,
    });
    expect(States[`${verb} in a small container`].Next).toBe(States[`${verb} in a container`].Next);
  }
  const ResourceRequirements = Match.arrayWith([
    { Type: 'MEMORY', Value: '28672' },
    { Type: 'VCPU', Value: '4' },
  ]);
  prod.resourcePropertiesCountIs('AWS::Batch::JobDefinition', { ContainerProperties: { ResourceRequirements } }, 3);
});

test('a Choice state decides whether a version goes live, and both ways end in success', () => {
  const { States } = definitionOf(prod);
  expect(States['Check it against the live version'].Next).toBe('May it go live?');
  expect(States['May it go live?']).toEqual({
    Type: 'Choice',
    Choices: [{ Variable: '$.passes', BooleanEquals: true, Next: 'Make it live' }],
    Default: 'Hold it back',
  });
  expect([States['Make it live'].End, States['Hold it back'].End]).toEqual([true, true]);
});

test('each Map runs as many at once as the plan says', () => {
  const maps = Object.entries(definitionOf(prod).States).filter(([, { Type }]) => Type === 'Map');
  expect(Object.fromEntries(maps.map(([name, state]) => [name, state.MaxConcurrencyPath]))).toEqual({
    'For each partition': '$.atOnce.functions',
    'For each candidate': '$.atOnce.functions',
    'For each finalist': '$.atOnce.functions',
    'For each GPU partition': '$.atOnce.gpus',
  });
});

test('a throttled function is tried for hours, within the limit of a history', () => {
  const { MaxAttempts, IntervalSeconds, MaxDelaySeconds } = definitionOf(dev).States['Train and score'].Retry.find(
    ({ ErrorEquals }) => ErrorEquals.includes('Lambda.TooManyRequestsException'),
  );
  // Full jitter halves each delay, on average.
  const delays = Array.from(
    { length: MaxAttempts },
    (_, at) => Math.min(IntervalSeconds * 2 ** at, MaxDelaySeconds) / 2,
  );
  expect(delays.reduce((a, b) => a + b)).toBeGreaterThan(5 * 3600);
  expect(1500 * 10 + 40 * MaxAttempts * 3).toBeLessThan(25_000);
});

test.each([
  { template: dev, state: 'For each GPU partition', quota: QUOTAS.spotGpu },
  { template: prod, state: 'For each GPU partition', quota: QUOTAS.gpu },
  { template: prod, state: 'Train in a small container', quota: QUOTAS.standard },
])('$state has a time limit whose error names $quota.name', ({ template, state, quota }) => {
  const { States } = definitionOf(template);
  const task = States[state].ItemProcessor?.States['Featurize on a GPU'] ?? States[state];
  expect(task.TimeoutSeconds).toBe(16 * 3600);
  const [{ ErrorEquals, Next }] = States[state].Catch;
  expect([ErrorEquals, States[Next].Cause]).toEqual([['States.Timeout'], expect.stringContaining(quota.name)]);
});

test('settings reach the queue, the alarms, the functions and the jobs', () => {
  const alarmTopic = 'arn:aws:sns:us-east-1:123456789012:pager';
  const gpuInstanceTypes = ['g6.4xlarge', 'g5.2xlarge'];
  const template = templateOf('own', {
    gpuInstanceTypes,
    maxGpus: 3,
    maxConcurrency: 7,
    requesterPays: true,
    alarmTopic,
  });
  template.hasResourceProperties('AWS::Batch::ComputeEnvironment', {
    ComputeResources: { InstanceTypes: gpuInstanceTypes, MaxvCpus: 24 },
  });
  template.allResourcesProperties('AWS::CloudWatch::Alarm', { AlarmActions: Match.arrayWith([alarmTopic]) });
  const Variables = {
    GRAFT_MAX_CONCURRENCY: '7',
    GRAFT_MAX_GPUS: '3',
    GRAFT_SPOT: 'false',
    GRAFT_GPU_VCPUS: '8',
    GRAFT_REQUESTER_PAYS: 'true',
  };
  template.allResourcesProperties('AWS::Lambda::Function', { Environment: { Variables } });
  const Environment = Match.arrayWith(Object.entries(Variables).map(([Name, Value]) => ({ Name, Value })));
  template.allResourcesProperties('AWS::Batch::JobDefinition', { ContainerProperties: { Environment } });
});

test('a key in readKeys may be used through S3, by the steps that read other buckets', () => {
  const key = 'arn:aws:kms:eu-west-1:123456789012:key/1234abcd-12ab-34cd-56ef-1234567890ab';
  const policies = Object.values(
    templateOf('own', { readBuckets: ['theirs'], readKeys: [key] }).findResources('AWS::IAM::Policy'),
  );
  const readers = policies.filter((policy) => JSON.stringify(policy).includes(':s3:::theirs/*'));
  expect(readers.length).toBeGreaterThan(0);
  expect(policies.filter((policy) => JSON.stringify(policy).includes(key))).toEqual(readers);
  expect(readers[0].Properties.PolicyDocument.Statement).toContainEqual({
    Effect: 'Allow',
    Action: 'kms:Decrypt',
    Resource: key,
    Condition: { StringLike: { 'kms:ViaService': 's3.*.amazonaws.com*' } },
  });
});

test.each([
  { gpuInstanceTypes: [] },
  { gpuInstanceTypes: ['g5'] },
  { gpuInstanceTypes: ['g5g.xlarge'] },
  { gpuInstanceTypes: ['g4dn.xlarge', 'p3.2xlarge'] },
  { readKeys: ['alias/photos'] },
  { alarmTopic: 'pager' },
])('%j is refused by name', (settings) => {
  expect(() => templateOf('x', settings)).toThrow(Object.keys(settings)[0]);
});

test.each([
  ['g3.4xlarge', /too old/],
  ['g3s.xlarge', /too old/],
  ['g4ad.xlarge', /AMD/],
  ['g6f.large', /fraction/],
  ['g6f.xlarge', /fraction/],
  ['gr6f.4xlarge', /fraction/],
])('%s is refused with the reason', (type, reason) => {
  expect(() => fewestVcpus(['g4dn.xlarge', type])).toThrow(reason);
});

test('the families with whole GPUs are accepted', () => {
  const types = ['g4dn.xlarge', 'g5.2xlarge', 'g6.xlarge', 'g6e.12xlarge', 'gr6.4xlarge'];
  expect(types.map((type) => fewestVcpus([type]))).toEqual([4, 8, 4, 48, 16]);
});

test('an image in ECR may be pulled', () => {
  const template = templateOf('own', { image: '123456789012.dkr.ecr.eu-west-1.amazonaws.com/graft:1' });
  expect(JSON.stringify(template.findResources('AWS::IAM::Policy'))).toMatch(
    /ecr:BatchGetImage.*:ecr:eu-west-1:123456789012:repository\/graft/,
  );
});

test('an unknown environment or setting is named', () => {
  expect(() => templateOf('staging')).toThrow('no environment "staging". Use one of dev, prod');
  expect(() => templateOf('x', { maxGpu: 2 })).toThrow(/"x" in cdk.json.*maxGpu/s);
});
