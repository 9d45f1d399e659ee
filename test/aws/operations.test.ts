import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import {
  GetFunctionConfigurationCommand,
  InvokeCommand,
  LambdaClient,
  ListFunctionsCommand,
  UpdateFunctionConfigurationCommand,
} from '@aws-sdk/client-lambda';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startExecution } from '../../layers/aws/executions.js';
import { predict, runStatus, train, upload } from '../../layers/index.js';
import { openStore } from '../../layers/storage/locations.js';
import { listAll, readJson } from '../../layers/storage/store.js';
import { graft, jsonLines } from '../support/cli.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { dev, ended, execute, localStack, PATIENTLY, putDataset, runIds, subscribeToTopic, tasksOf } from './dev.js';

const lambda = new LambdaClient();
const { Functions = [] } = await lambda.send(new ListFunctionsCommand({}));
const nameOf = (step: string) => Functions.find(({ Description }) => Description === `Graft: ${step}`)?.FunctionName;
const startedRuns = (prefix: string, count: number) =>
  vi.waitUntil(async () => (await runIds(prefix)).length === count && runIds(prefix), PATIENTLY);

test("a report hides the client's folders, and a run that reads no image keeps the earlier rows", async () => {
  const data = await digitFolder(['a', 'b'], 4, { 'a/broken.png': 'words' });
  const { out: model } = await train({ data, out: scratchFolder(), size: 32, env: 'dev' });
  expect(readFileSync(join(model, 'report.html'), 'utf8')).not.toContain(basename(dirname(data)));

  const out = join(scratchFolder(), 'rows.csv');
  await predict({ model, data, out });
  const before = readFileSync(out, 'utf8');
  await expect(predict({ model, data: join(data, 'a/broken.png'), out, env: 'dev' })).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(/Cannot read .*broken\.png/),
  });
  expect(readFileSync(out, 'utf8')).toBe(before);
});

test('upload sends only what changed, each --start makes a run, and runs and status show them', async () => {
  const data = await digitFolder(['a', 'b'], 4, { '.DS_Store': 'x' });
  const send = async () =>
    JSON.parse((await graft(['upload', data, '--env', 'dev', '--as', 'sent', '--start', '--json'])).stdout);
  expect(await send()).toEqual({
    location: dev.bucket.locate('datasets/sent/'),
    sent: 8,
    unchanged: 0,
    skipped: 0,
    removed: 0,
  });
  const [first] = await startedRuns('sent-', 1);
  await ended(first);
  writeFileSync(join(data, 'a/0.png'), await digit(0, 20).png().toBuffer());
  writeFileSync(join(data, 'b/new.png'), await digit(1, 20).png().toBuffer());
  renameSync(join(data, 'a/1.png'), join(data, 'b/moved.png'));
  expect(await send()).toMatchObject({ sent: 3, unchanged: 6, removed: 1 });
  expect(await dev.bucket.stat('datasets/sent/a/1.png')).toBeUndefined();
  const second = (await startedRuns('sent-', 2)).find((runId) => runId !== first) as string;
  await ended(second);

  expect(jsonLines((await graft(['runs', '--env', 'dev', '--limit', '2', '--json'])).stdout)).toMatchObject([
    { runId: second, status: 'SUCCEEDED' },
    { runId: first, status: 'SUCCEEDED' },
  ]);
  const status = await runStatus({ env: 'dev', run: second });
  expect(status).toMatchObject({ step: 'Write the report', out: dev.bucket.locate(`runs/${second}`) });
  expect(status.progress?.done).toBe(status.progress?.total);
  expect(status.estimatedDollars).toBeGreaterThan(0);
  await expect(upload({ data, env: 'dev', as: '../runs' })).rejects.toThrow('cannot be the name of a dataset');
});

test('a repeated _READY event starts one run', async () => {
  await putDataset({ _READY: '' }, 'twice');
  await startedRuns('twice-', 1);
  const detail = { object: { key: 'datasets/twice/_READY', sequencer: '01' }, 'request-id': 'again' };
  for (const _ of [1, 2]) {
    const answer = await lambda.send(
      new InvokeCommand({ FunctionName: nameOf('start'), Payload: JSON.stringify({ detail }) }),
    );
    expect(answer.FunctionError).toBeUndefined();
  }
  expect(await runIds('twice-')).toHaveLength(2);
});

test('a run that fails tells the topic, and status gives its cause', async () => {
  const noticesOf = await subscribeToTopic();
  const { cause } = await execute({ data: 's3://elsewhere/photos/' }, 'refused');
  expect(await noticesOf('refused')).toMatchObject([
    { environment: 'dev', runId: 'refused', status: 'FAILED', cause, text: expect.stringContaining('readBuckets') },
  ]);
  expect((await graft(['status', 'refused', '--env', 'dev'])).stdout).toMatch(
    /FAILED.*Cause +.*elsewhere.*readBuckets/s,
  );
});

test('stop ends a run that is in a container job', async () => {
  const { location } = await putDataset(await digitFiles(['a', 'b'], 50));
  await startExecution(dev, 'stopped', { data: location, size: 640, compute: 'container' });
  await vi.waitUntil(async () => (await tasksOf('stopped')).includes('Featurize on a GPU'), PATIENTLY);
  const { code, stdout, stderr } = await graft(['stop', 'stopped', '--env', 'dev']);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/Status +ABORTED/);
  expect(await listAll(dev.bucket.child('runs/stopped'))).toEqual([]);
});

test.each([
  { args: ['status', 'absent', '--env', 'dev'], env: {}, cause: 'There is no run "absent" in dev' },
  { args: ['stop', '../x', '--env', 'dev'], env: {}, cause: 'cannot be the name of a run' },
  { args: ['runs'], env: {}, cause: '--env is missing' },
  { args: ['runs', '--env', 'staging'], env: {}, cause: 'cdk deploy -c env=staging' },
  { args: ['runs', '--env', 'dev'], env: { AWS_REGION: 'eu-west-1' }, cause: 'not deployed in eu-west-1' },
  {
    args: ['runs', '--env', 'dev'],
    env: { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' },
    cause: 'no AWS credentials',
  },
])('$args says: $cause', async ({ args, env, cause }) => {
  expect(await graft(args, { env })).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});

test('what is too large for a function is planned or trained in a container', async () => {
  const FunctionName = nameOf('plan');
  const { Environment } = await lambda.send(new GetFunctionConfigurationCommand({ FunctionName }));
  const configure = async (changes: object) => {
    await lambda.send(
      new UpdateFunctionConfigurationCommand({
        FunctionName,
        Environment: { Variables: { ...Environment?.Variables, ...changes } },
      }),
    );
  };
  await configure({ GRAFT_MEMORY_MB: '0.02' });
  onTestFinished(() => configure({}));

  const { location } = await putDataset(await digitFiles(['a', 'b'], 5));
  expect((await execute({ data: location, size: 39 }, 'large')).status).toBe('SUCCEEDED');
  expect(await tasksOf('large')).toEqual([
    'Plan partitions',
    'Plan in a small container',
    'Read the plan',
    'Featurize in a function',
    'Train and score',
    'Write the report',
  ]);
  expect(await readJson(dev.bucket, 'runs/large/evaluation.json')).toMatchObject({ counts: { train: 8, test: 2 } });
  const few = await putDataset(await digitFiles(['a', 'b'], 2));
  expect((await execute({ data: few.location, size: 39 }, 'wide')).status).toBe('SUCCEEDED');
  expect(await tasksOf('wide')).toContain('Train in a small container');
  const lonely = await putDataset(await digitFiles(['a'], 6));
  expect(await execute({ data: lonely.location })).toMatchObject({
    status: 'FAILED',
    cause: expect.stringContaining('has one class'),
  });
});

test("each function with its layers is under Lambda's 250 MiB", async () => {
  const assembly = join(localStack.scratch, 'cdk.out');
  const { Resources } = JSON.parse(readFileSync(join(assembly, 'Graft-dev.template.json'), 'utf8'));
  const bytesOf = async ({ S3Key }) =>
    (await listAll(openStore(join(assembly, `asset.${S3Key.replace('.zip', '')}`)))).reduce(
      (sum, { size }) => sum + size,
      0,
    );
  const functions = Object.values(Resources).filter(({ Type }) => Type === 'AWS::Lambda::Function');
  expect(functions).toHaveLength(Functions.length);
  for (const { Properties } of functions) {
    const parts = [Properties.Code, ...Properties.Layers.map(({ Ref }) => Resources[Ref].Properties.Content)];
    const bytes = (await Promise.all(parts.map(bytesOf))).reduce((a, b) => a + b);
    expect([Properties.Runtime, bytes > 50e6, bytes < 262_144_000]).toEqual(['nodejs24.x', true, true]);
  }
});
