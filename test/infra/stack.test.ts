import { Match } from 'aws-cdk-lib/assertions';
import { expect, test } from 'vitest';
import { definitionOf, templateOf } from './synth.js';

const [dev, prod] = [templateOf('dev'), templateOf('prod')];

test('the GPU queue scales to zero and gives each job one GPU', () => {
  prod.hasResourceProperties('AWS::Batch::ComputeEnvironment', {
    ComputeResources: {
      MinvCpus: 0,
      MaxvCpus: 32,
      InstanceTypes: ['g4dn.xlarge', 'g5.xlarge'],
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

test("the bucket keeps its logical id, or a deploy would replace users' data", () => {
  expect(Object.keys(prod.findResources('AWS::S3::Bucket'))).toEqual(['GraftStorageBucketE0BB9820']);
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
