import { GetRolePolicyCommand, IAMClient, ListRolePoliciesCommand, ListRolesCommand } from '@aws-sdk/client-iam';
import { GetBucketPolicyCommand, S3Client } from '@aws-sdk/client-s3';
import { runSimulation } from '@cloud-copilot/iam-simulate';
import { expect, test } from 'vitest';
import { digitFiles } from '../support/images.js';
import { callsMade, dev, execute, findDailyCheck, findTopic } from './dev.js';

const ACTIONS = {
  GetObject: 's3:GetObject',
  HeadObject: 's3:GetObject',
  HeadBucket: 's3:ListBucket',
  ListObjectsV2: 's3:ListBucket',
  PutObject: 's3:PutObject',
  CreateMultipartUpload: 's3:PutObject',
  UploadPart: 's3:PutObject',
  CompleteMultipartUpload: 's3:PutObject',
  AbortMultipartUpload: 's3:AbortMultipartUpload',
  DeleteObject: 's3:DeleteObject',
  StartExecution: 'states:StartExecution',
  Publish: 'sns:Publish',
  GetServiceQuota: 'servicequotas:GetServiceQuota',
  GetAWSDefaultServiceQuota: 'servicequotas:GetAWSDefaultServiceQuota',
};

// Where each step may write, and nowhere else.
const WRITES = {
  Plan: ['work', 'cache/networks'],
  Featurize: ['work', 'cache/features'],
  Train: ['work'],
  Tune: ['work'],
  Report: ['runs'],
  Gather: ['runs'],
  Publish: ['models', 'cache/networks'],
  Announce: [],
  Inbox: ['predictions', 'observations'],
  Monitor: ['monitoring'],
  Start: [],
  Predict: [],
  Athena: [],
};
const FOLDERS = ['datasets', 'inbox', ...new Set(Object.values(WRITES).flat())];

// This file runs after the other cloud tests, so it sees their calls too. Its own images are under runs/.
const images = dev.bucket.child('runs/earlier/images');
await images.writeAll(await digitFiles(['a', 'b'], 4));
const { status } = await execute({ data: images.location, size: 41 });

const topic = await findTopic();
const dailyCheck = await findDailyCheck();
const iam = new IAMClient();
const bucket = new URL(dev.bucket.location).host;
const { Policy = '' } = await new S3Client({ forcePathStyle: true }).send(
  new GetBucketPolicyCommand({ Bucket: bucket }),
);
const { Roles = [] } = await iam.send(new ListRolesCommand({}));
const roles = await Promise.all(
  Roles.map(async ({ RoleName = '', Arn = '' }) => {
    const { PolicyNames = [] } = await iam.send(new ListRolePoliciesCommand({ RoleName }));
    const policies = PolicyNames.map(async (name) => {
      const { PolicyDocument = '' } = await iam.send(new GetRolePolicyCommand({ RoleName, PolicyName: name }));
      return { name, policy: JSON.parse(decodeURIComponent(PolicyDocument)) };
    });
    const step = /^Graft(?:Functions|Containers)([A-Z][a-z]+)RoleDefault/.exec(PolicyNames[0] ?? '')?.[1];
    return { name: RoleName, arn: Arn, step, policies: await Promise.all(policies) };
  }),
);
const steps = roles.filter(({ step }) => step);

async function allows({ arn, policies }, action: string, resource: string) {
  const answer = await runSimulation(
    {
      identityPolicies: policies,
      resourcePolicy: resource.includes(':s3:') ? JSON.parse(Policy) : undefined,
      serviceControlPolicies: [],
      resourceControlPolicies: [],
      request: {
        principal: arn,
        action,
        resource: { resource, accountId: '000000000000' },
        contextVariables: { 'aws:SecureTransport': 'true' },
      },
    },
    {},
  );
  if (answer.resultType === 'error') throw new Error(`${action} on ${resource}: ${JSON.stringify(answer.errors)}`);
  return answer.overallResult === 'Allowed';
}

function resourceOf({ operation, bucket, key }, step: string) {
  if (bucket) return `arn:aws:s3:::${bucket}${key ? `/${key}` : ''}`;
  const { stateMachineArn } = step === 'Inbox' ? dailyCheck : dev;
  return { StartExecution: stateMachineArn, Publish: topic }[operation] ?? '*';
}

test('every call that a step made is allowed to its role', async () => {
  expect(status).toBe('SUCCEEDED');
  // One call stands for the others of its role and operation on the same folder.
  const calls = new Map(
    callsMade().map((call) => [JSON.stringify({ ...call, key: call.key?.replace(/[^/]*$/, '') }), call]),
  );
  expect(new Set([...calls.values()].map(({ role }) => role)).size).toBeGreaterThanOrEqual(4);
  const denied = [];
  for (const call of calls.values()) {
    const role = roles.find(({ name }) => name === call.role);
    if (!(await allows(role, ACTIONS[call.operation], resourceOf(call, role.step)))) denied.push(call);
  }
  expect(denied).toEqual([]);
});

test.each(Object.entries(WRITES))('%s may write only in %j, and delete only features', async (step, folders) => {
  const own = steps.filter((role) => role.step === step);
  expect(own.length).toBeGreaterThan(0);
  for (const role of own) {
    for (const folder of FOLDERS) {
      const object = `arn:aws:s3:::${bucket}/${folder}/any/file`;
      const mayDelete = folder === 'cache/features' && ['Train', 'Tune'].includes(step);
      expect(await allows(role, 's3:PutObject', object), folder).toBe(folders.includes(folder));
      expect(await allows(role, 's3:DeleteObject', object), folder).toBe(mayDelete);
    }
  }
});

test('the plan, in a function or a job, may read quotas', async () => {
  const planners = steps.filter(({ step }) => step === 'Plan');
  expect(planners).toHaveLength(2);
  for (const role of planners)
    for (const action of [ACTIONS.GetServiceQuota, ACTIONS.GetAWSDefaultServiceQuota])
      expect(await allows(role, action, '*'), action).toBe(true);
});

test('each job may leave a refusal, and the state machine may read it', async () => {
  const refusal = `arn:aws:s3:::${bucket}/work/any/refusal.json`;
  const named = (start: RegExp) => roles.filter(({ policies }) => start.test(policies[0]?.name));
  const jobs = named(/^GraftContainers[A-Z][a-z]+RoleDefault/);
  expect(await Promise.all(jobs.map((role) => allows(role, 's3:PutObject', refusal)))).toEqual([
    true,
    true,
    true,
    true,
  ]);
  expect(await allows(named(/^GraftWorkflow/)[0], 's3:GetObject', refusal)).toBe(true);
});

test("no step's role has a wildcard action", () => {
  const statements = steps.flatMap(({ policies }) => policies).flatMap(({ policy }) => policy.Statement);
  expect(statements.flatMap(({ Action }) => Action).join()).not.toContain('*');
});
