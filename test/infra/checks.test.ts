import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import validateStateMachine from 'asl-validator';
import { Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { AwsSolutionsChecks } from 'cdk-nag';
import { expect, test } from 'vitest';
import { addEnvironment } from '../../infra/environments.js';
import { Graft } from '../../infra/index.js';
import { packagePath } from '../../layers/assets.js';
import { pythonWith } from '../../scripts/python.js';
import { scratchFolder } from '../support/scratch.js';
import { definitionOf, quickApp, templateOf } from './synth.js';

const [dev, prod] = [templateOf('dev'), templateOf('prod')];
const python = pythonWith('localstack', packagePath('test/aws/rig/requirements.txt'), '3.13');

test.each(['dev', 'prod'])('cdk-nag finds nothing in %s that has no reason', (env) => {
  const stack = addEnvironment(quickApp({ env }));
  const { violations } = new AwsSolutionsChecks().validateScope(stack);
  expect(
    violations.flatMap(({ ruleName, violatingResources }) =>
      violatingResources.map((each) => `${ruleName} ${each.constructPath}`),
    ),
  ).toEqual([]);
});

test('cfn-lint passes both templates', () => {
  const folder = scratchFolder({ 'dev.json': JSON.stringify(dev), 'prod.json': JSON.stringify(prod) });
  // W3005: the CDK writes a DependsOn that a reference already implies.
  const args = ['--ignore-checks', 'W3005', '--template', 'dev.json', 'prod.json'];
  const { status, stdout } = spawnSync(join(python, '../cfn-lint'), args, { cwd: folder, encoding: 'utf8' });
  expect(status, stdout).toBe(0);
});

test.each([
  { name: 'the workflow', definition: definitionOf(prod) },
  { name: 'the workflow without containers', definition: definitionOf(templateOf('small', { gpu: false })) },
  { name: 'the watchdog', definition: definitionOf(prod, 'Watchdog') },
  { name: 'the daily check', definition: definitionOf(dev, 'DailyCheck') },
])('asl-validator passes $name', ({ definition }) => {
  expect(validateStateMachine(definition).errors).toEqual([]);
});

test("every region in cfn-lint's price list has the default instance types", () => {
  const script =
    'import json, cfnlint.data.schemas.extensions.aws_ec2_instance as m, cfnlint.helpers as h;' +
    'print(json.dumps(h.load_resource(m, "instancetype_enum.json")))';
  const offered = JSON.parse(execFileSync(python, ['-c', script], { encoding: 'utf8', maxBuffer: 1e8 }));
  const regions = Object.keys(offered).filter((name) => /^[a-z]+-[a-z]+-\d$/.test(name));
  expect(regions).toContain('us-west-1');
  const wanted = Object.values(prod.findResources('AWS::Batch::ComputeEnvironment')).flatMap(
    ({ Properties }) => Properties.ComputeResources.InstanceTypes,
  );
  for (const region of regions)
    expect(
      wanted.filter((type) => !offered[region].enum.includes(type)),
      region,
    ).toEqual([]);
});

test("prod's bucket is private, versioned and kept, and dev's is not kept", () => {
  prod.hasResource('AWS::S3::Bucket', {
    DeletionPolicy: 'Retain',
    Properties: {
      VersioningConfiguration: { Status: 'Enabled' },
      PublicAccessBlockConfiguration: { BlockPublicPolicy: true },
    },
  });
  dev.hasResource('AWS::S3::Bucket', { DeletionPolicy: 'Delete' });
});

test('dev and prod give no resource the same name', () => {
  const namesIn = (template: Template) =>
    Object.values(template.toJSON().Resources)
      .flatMap(({ Type, Properties = {} }) => Properties[`${Type.split('::')[2]}Name`] ?? [])
      .filter((name) => !name.includes('DefaultPolicy'));
  expect(namesIn(dev)).toContain('graft-dev');
  expect(namesIn(dev).filter((name) => namesIn(prod).includes(name))).toEqual([]);
});

test.each(['ExecutionsFailed', 'ExecutionsTimedOut', 'ApproximateNumberOfMessagesVisible'])(
  'an alarm on %s tells the topic',
  (MetricName) => {
    const [Ref] = Object.keys(prod.findResources('AWS::SNS::Topic'));
    prod.hasResourceProperties('AWS::CloudWatch::Alarm', { MetricName, Threshold: 1, AlarmActions: [{ Ref }] });
  },
);

test('the daily check adds nothing that runs or bills on a day with no images, and its observations expire', () => {
  const [off, on] = [false, true].map((dailyCheck) => templateOf('x', { dailyCheck, gpu: false }).toJSON().Resources);
  const added = Object.keys(on).filter((id) => !(id in off));
  expect([...new Set(added.map((id) => on[id].Type))].sort()).toEqual([
    'AWS::IAM::Policy',
    'AWS::IAM::Role',
    'AWS::Lambda::Function',
    'AWS::Logs::LogGroup',
    'AWS::StepFunctions::StateMachine',
  ]);
  expect(on.GraftStorageBucketE0BB9820.Properties.LifecycleConfiguration.Rules).toContainEqual({
    Prefix: 'observations/',
    ExpirationInDays: 30,
    Status: 'Enabled',
  });
});

test("the construct uses a user's own VPC", () => {
  const stack = new Stack(quickApp(), 'Theirs');
  new Graft(stack, 'Graft', { environmentName: 'theirs', vpc: new Vpc(stack, 'Network') });
  const template = Template.fromStack(stack);
  template.resourceCountIs('AWS::EC2::VPC', 1);
  expect(JSON.stringify(template.findResources('AWS::Batch::ComputeEnvironment'))).toContain('NetworkPrivateSubnet');
});
