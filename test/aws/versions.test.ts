import { join } from 'node:path';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { CreateStateMachineCommand, SFNClient } from '@aws-sdk/client-sfn';
import { expect, test, vi } from 'vitest';
import { historyOf } from '../../layers/aws/history.js';
import { BUCKET_COMMENT, STEP_VARIABLES, stateMachineName } from '../../layers/contracts/workflow.js';
import { labelInbox } from '../../layers/inbox/inbox.js';
import { listVersions, publish, train, upload } from '../../layers/index.js';
import { openStore } from '../../layers/storage/locations.js';
import { listAll, readJson } from '../../layers/storage/store.js';
import { reference } from '../networks/reference/compare.js';
import { graft, jsonLines } from '../support/cli.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { dev, ended, execute, invoke, PATIENTLY, runIds, subscribeToTopic } from './dev.js';

// With so few images, half of them are needed to tell two models apart.
const SETTINGS = { size: 56, testFraction: 0.5 };
const PROD = { account: '222222222222', region: 'eu-west-1', bucket: 'graft-prod-bucket' } as const;
const probe = await digit(0, 49).png().toBuffer();
let probes = 0;

/**
 * A second deploy would take a minute. So `prod` is what a client sees of an environment, a bucket and a state machine
 * that names it, in another account and region. Its inbox's handler runs in this process.
 */
async function makeProd() {
  const { account, region, bucket } = PROD;
  const config = { region, credentials: { accessKeyId: account, secretAccessKey: 'test' } };
  await new S3Client({ ...config, forcePathStyle: true }).send(
    new CreateBucketCommand({ Bucket: bucket, CreateBucketConfiguration: { LocationConstraint: region } }),
  );
  const definition = {
    Comment: `${BUCKET_COMMENT}s3://${bucket}`,
    StartAt: 'End',
    States: { End: { Type: 'Succeed' } },
  };
  await new SFNClient(config).send(
    new CreateStateMachineCommand({
      name: stateMachineName('prod'),
      roleArn: `arn:aws:iam::${account}:role/unused`,
      definition: JSON.stringify(definition),
    }),
  );
  process.env[STEP_VARIABLES.bucket] = bucket;
  return openStore(`s3://${bucket}`);
}

const prod = await makeProd();
const profiles = scratchFolder({
  config: [
    '[profile dev]\nregion = us-east-1\naws_access_key_id = test\naws_secret_access_key = test',
    `[profile prod]\naws_access_key_id = ${PROD.account}\naws_secret_access_key = test`,
  ].join('\n'),
});

function inProd(...args: string[]) {
  const account = { AWS_CONFIG_FILE: join(profiles, 'config'), AWS_PROFILE: 'prod', AWS_ACCESS_KEY_ID: '' };
  return graft([...args, '--env', 'prod', '--json'], { env: { ...account, AWS_REGION: PROD.region } });
}

function promote(name: string, ...flags: string[]) {
  return inProd('publish', name, '--from', 'dev', '--from-profile', 'dev', ...flags);
}

async function askInbox(bucket: typeof prod, name: string) {
  const key = `${name}/${probes++}.png`;
  await bucket.write(`inbox/${key}`, probe);
  const body = JSON.stringify({ detail: { object: { key: `inbox/${key}` } } });
  if (bucket === prod)
    expect(await labelInbox({ Records: [{ messageId: key, body }] })).toEqual({ batchItemFailures: [] });
  return vi.waitFor(() => readJson(bucket, `predictions/${key}.json`), PATIENTLY);
}

test('a name gets a second version by itself, holds back a third, is promoted and is rolled back', async () => {
  const CLASSES = ['zero', 'one', 'two', 'three', 'four'];
  const photos = openStore(scratchFolder());
  const noticesOf = await subscribeToTopic();
  const addPhotos = async (labels: string[], count: number, first: number) => {
    await photos.writeAll(await digitFiles(labels, count, first));
    return (await upload({ data: photos.location, env: 'dev', as: 'story' })).location;
  };
  const trainByItself = async () => {
    const earlier = await runIds('story-');
    await dev.bucket.write('datasets/story/_READY', JSON.stringify({ publish: 'story', ...SETTINGS }));
    const runId = await vi.waitUntil(
      async () => (await runIds('story-')).find((id) => !earlier.includes(id)),
      PATIENTLY,
    );
    const { status, cause, output = '' } = await ended(runId);
    expect(status, cause).toBe('SUCCEEDED');
    const states = (await historyOf(dev, runId)).flatMap((event) => event.stateEnteredEventDetails?.name ?? []);
    return { runId, ...JSON.parse(output).published, lastStates: states.slice(-2) };
  };
  const answerOf = (modelVersion: string) => ({ prediction: 'zero', model: 'story', modelVersion });

  // Upload, and publish version 1.
  await execute({ data: await addPhotos(CLASSES, 8, 0), ...SETTINGS }, 'first-of-story');
  const { version: first } = await publish({ model: 'first-of-story', as: 'story', env: 'dev' });
  expect(await readJson(dev.bucket, 'runs/first-of-story/evaluation.json')).toMatchObject({ version: first });
  expect(await askInbox(dev.bucket, 'story')).toMatchObject(answerOf(first));

  // Upload more, and version 2 goes live by itself.
  await addPhotos(CLASSES, 6, 8);
  const second = await trainByItself();
  expect(second).toMatchObject({ name: 'story', live: true, lastStates: ['May it go live?', 'Make it live'] });
  expect(second.version).not.toBe(first);
  expect(await askInbox(dev.bucket, 'story')).toMatchObject(answerOf(second.version));

  // Upload wrongly labelled images, which are then most of the test set too. Version 3 is held back.
  await addPhotos([...CLASSES.slice(1), CLASSES[0]], 35, 14);
  const third = await trainByItself();
  expect(third).toMatchObject({
    live: false,
    heldBack: expect.stringContaining(`Worse than version ${second.version}`),
    lastStates: ['May it go live?', 'Hold it back'],
  });
  expect(await askInbox(dev.bucket, 'story')).toMatchObject(answerOf(second.version));
  expect((await graft(['status', third.runId, '--env', 'dev'])).stdout).toMatch(/Held back +story, version/);
  expect(jsonLines((await graft(['versions', 'story', '--env', 'dev', '--json'])).stdout)).toMatchObject([
    { id: first, live: false, source: 'first-of-story' },
    { id: second.version, live: true, comparedWith: first },
    { id: third.version, live: false, verdict: 'worse', heldBack: third.heldBack },
  ]);

  // Promote, to another account and region.
  const promoted = await promote('story');
  expect(promoted.code, promoted.stderr).toBe(0);
  for (const key of ['model.json', 'report.html'].map((file) => `models/story/versions/${second.version}/${file}`))
    expect(Buffer.compare(await prod.read(key), await dev.bucket.read(key))).toBe(0);
  expect(await askInbox(prod, 'story')).toMatchObject(answerOf(second.version));

  // Roll back, which leaves prod as it is.
  expect((await graft(['rollback', 'story', '--env', 'dev'])).stdout).toContain(first);
  expect(await askInbox(dev.bucket, 'story')).toMatchObject(answerOf(first));
  expect(await listVersions({ env: 'dev' })).toContainEqual(expect.objectContaining({ name: 'story', id: first }));
  const refused = await promote('story', '--if-better');
  expect(refused.code, refused.stderr).toBe(3);
  expect(JSON.parse(refused.stdout)).toMatchObject({
    version: first,
    live: false,
    baseline: { version: second.version, verdict: 'no clear difference' },
  });
  expect(await askInbox(prod, 'story')).toMatchObject(answerOf(second.version));

  const [good, bad] = [await noticesOf(second.runId), await noticesOf(third.runId)];
  expect(good).toMatchObject([
    {
      ...{ environment: 'dev', status: 'SUCCEEDED', subject: 'Graft dev: a new version of story is live' },
      metrics: { accuracy: expect.any(Number) },
      baseline: { version: first },
      published: { version: second.version, live: true },
      report: dev.bucket.locate(`runs/${second.runId}/report.html`),
    },
  ]);
  expect(bad).toMatchObject([{ baseline: { verdict: 'worse' }, published: { live: false } }]);
  expect(bad[0].text).toMatch(/keeps its live version\. Worse than.*Accuracy: .*The report is at s3:/s);
});

test("train publishes a first version with a user's network, whose files are promoted with it", async () => {
  const options = { backbone: reference('nested-3.keras'), env: 'dev', publish: 'own' };
  const { version, networks } = await train({
    ...options,
    data: await digitFolder([...'abc'], 4),
    out: scratchFolder(),
  });
  const { probability } = await invoke('graft-dev-predict', { model: 'own', image: probe.toString('base64') });
  await expect(
    train({ ...options, data: await digitFolder([...'ab'], 4), out: scratchFolder() }),
  ).rejects.toMatchObject({
    name: 'HeldBackError',
    message: expect.stringContaining('"own" in dev keeps its live version. It lacks "c"'),
  });

  const { code, stderr } = await promote('own');
  expect(code, stderr).toBe(0);
  const folder = `cache/networks/${networks?.[0].digest.replace(':', '-')}`;
  const files = await listAll(prod.child(folder));
  expect(files).toEqual(await listAll(dev.bucket.child(folder)));
  expect(files.map(({ key }) => key).join()).toMatch(/\.keras.*\.onnx|\.onnx.*\.keras/);
  expect(await askInbox(prod, 'own')).toMatchObject({ probability, modelVersion: version });
  expect(await inProd('rollback', 'absent')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/No model is published as "absent"\. The environment has .*"own"/),
  });
});
