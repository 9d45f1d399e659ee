import { GetRolePolicyCommand, IAMClient, ListRolePoliciesCommand } from '@aws-sdk/client-iam';
import { expect, test } from 'vitest';
import { digitFiles } from '../support/images.js';
import { callsMade, execute, putDataset } from './dev.js';

const ACTIONS = {
  GetObject: 's3:GetObject',
  HeadObject: 's3:GetObject',
  ListObjectsV2: 's3:ListBucket',
  PutObject: 's3:PutObject',
  CreateMultipartUpload: 's3:PutObject',
  UploadPart: 's3:PutObject',
  CompleteMultipartUpload: 's3:PutObject',
  AbortMultipartUpload: 's3:AbortMultipartUpload',
  DeleteObject: 's3:DeleteObject',
  StartExecution: 'states:StartExecution',
};

async function grantsOf(RoleName: string) {
  const iam = new IAMClient();
  const { PolicyNames = [] } = await iam.send(new ListRolePoliciesCommand({ RoleName }));
  const policies = await Promise.all(
    PolicyNames.map((PolicyName) => iam.send(new GetRolePolicyCommand({ RoleName, PolicyName }))),
  );
  return policies
    .flatMap(({ PolicyDocument = '' }) => JSON.parse(decodeURIComponent(PolicyDocument)).Statement)
    .flatMap(({ Action, Resource }) =>
      [Action].flat().flatMap((action) => [Resource].flat().map((resource) => ({ action, resource }))),
    );
}

function allows({ action, resource }, { operation, bucket, key }) {
  if (action !== ACTIONS[operation]) return false;
  const arn = `arn:aws:s3:::${bucket}${key ? `/${key}` : ''}`;
  return !bucket || (resource.endsWith('*') ? arn.startsWith(resource.slice(0, -1)) : arn === resource);
}

// This file runs after the other cloud tests, so it sees their calls too.
await execute({ data: (await putDataset(await digitFiles(['a', 'b'], 4))).location, size: 41 });
const calls = callsMade();
const roles = await Promise.all(
  [...new Set(calls.map(({ role }) => role))].map(async (role) => ({
    role,
    grants: await grantsOf(role),
    made: calls.filter((call) => call.role === role),
  })),
);

test('every call that a step made is granted to its role', () => {
  expect(roles.length).toBeGreaterThanOrEqual(4);
  const denied = roles.flatMap(({ grants, made }) =>
    made.filter((call) => !grants.some((grant) => allows(grant, call))),
  );
  expect(denied).toEqual([]);
});

test('a role may write only in folders that its step wrote in', () => {
  const unused = roles.flatMap(({ role, grants, made }) =>
    grants
      .filter((grant) => grant.action === 's3:PutObject' && !made.some((call) => allows(grant, call)))
      // The plan writes here only for a backbone that nobody has staged.
      .filter(({ resource }) => !(role.includes('Plan') && resource.endsWith('/cache/networks/*')))
      .map(({ resource }) => ({ role, resource })),
  );
  expect(unused).toEqual([]);
});

test('a role may delete only cached features, and has no wildcard action', () => {
  for (const { action, resource } of roles.flatMap(({ grants }) => grants)) {
    expect(action).not.toContain('*');
    if (action === 's3:DeleteObject') expect(resource).toMatch(/\/cache\/features\/\*$/);
  }
});
