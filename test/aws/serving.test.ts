import { join } from 'node:path';
import { GetQueueAttributesCommand, ListQueuesCommand, SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { Bool, Field, Float64, List, Utf8 } from 'apache-arrow';
import pMap from 'p-map';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { apply, featurize, type PredictionRow, predict, publish, train } from '../../layers/index.js';
import { readLocation } from '../../layers/storage/locations.js';
import { listAll, readJson } from '../../layers/storage/store.js';
import { TFJS_MODULES } from '../../scripts/tensorflow.js';
import { reference } from '../networks/reference/compare.js';
import { collect, graft, jsonLines } from '../support/cli.js';
import { digit, digitFiles, pairFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { callAthena } from './athena.js';
import { dev, invoke, PATIENTLY, putDataset } from './dev.js';

const files = { ...(await digitFiles(['a', 'b', 'c'], 8)), 'a/bad.png': 'x' };
const [data, model, remote] = [scratchFolder(files), scratchFolder(), await putDataset(files)];
const uriOf = ({ origin }: PredictionRow) => origin.replace(data, remote.location);
let expected: PredictionRow[];
let version: string;

beforeAll(async () => {
  await train({ data, out: model, size: 48 });
  expected = await collect(predict({ model, data }));
  version = (await publish({ model, as: 'My-digits', env: 'dev' })).version;
});

describe('a batch', () => {
  test('of local files gives the local rows, in order over several partitions', async () => {
    expect(await collect(predict({ model, data, env: 'dev', partitionSize: 9 }))).toEqual(expected);
  });

  test('of features is the local file, byte for byte, from the container too', async () => {
    const [here, there] = ['here', 'there'].map((name) => join(scratchFolder(), `${name}.parquet`));
    const options = { data: remote.location, size: 32, precision: 'fp32' } as const;
    await featurize({ ...options, out: here });
    expect(await featurize({ ...options, out: there, env: 'dev', compute: 'container' })).toEqual({
      out: there,
      rows: 25,
      errors: 1,
    });
    expect(Buffer.compare(await readLocation(here), await readLocation(there))).toBe(0);
  });

  test("with a user's network over images, and a TensorFlow model over a table, gives the local rows", async () => {
    const [here, there] = ['here', 'there'].map((name) => join(scratchFolder(), `${name}.csv`));
    const options = { network: reference('convolutional-3.keras'), data };
    await Promise.all([apply({ ...options, out: here }), apply({ ...options, out: there, env: 'dev' })]);
    expect(Buffer.compare(await readLocation(here), await readLocation(there))).toBe(0);

    const args = [
      'apply',
      reference('dense-3.saved'),
      join(scratchFolder({ 't.jsonl': '{"origin":"first","x":[1,2,3,4,5]}' }), 't.jsonl'),
    ];
    const [local, cloud] = [
      await graft(args, { env: { NODE_PATH: TFJS_MODULES } }),
      await graft([...args, '--env', 'dev']),
    ];
    expect(jsonLines(cloud.stdout || JSON.stringify(cloud.stderr))).toEqual(jsonLines(local.stdout));
  });
});

test('the on-demand function takes a URI or bytes, and follows a new publication', async () => {
  const row = expected[0];
  const ask = (input: object, name = 'My-digits') => invoke('graft-dev-predict', { model: name, ...input });
  expect(await ask({ uri: uriOf(row) })).toEqual({
    ...row,
    origin: uriOf(row),
    model: 'My-digits',
    modelVersion: version,
  });
  const image = Buffer.from(await readLocation(row.origin)).toString('base64');
  await expect(ask({ image }, 'moving')).rejects.toThrow('No model is published as "moving"');
  for (const each of [model, reference('convolutional-3.keras')]) {
    const published = await publish({ model: each, as: 'moving', env: 'dev', force: true });
    const [{ prediction }] = await collect(predict({ model: each, data: row.origin }));
    expect(await ask({ image }, 'moving')).toMatchObject({ prediction, modelVersion: published.version });
  }
  await expect(ask({ uri: '/etc/hostname' })).rejects.toThrow('may not read /etc/hostname');
  await expect(ask({ image }, '../runs/x')).rejects.toThrow("cannot be a model's name");
});

let published: ReturnType<typeof publishPairs> | undefined;
const pairs = () => {
  published ??= publishPairs();
  return published;
};

async function publishPairs() {
  const files = await pairFiles(48);
  const [folder, here, there] = [scratchFolder(files), scratchFolder(), scratchFolder()];
  const options = { data: join(folder, 'labels.csv'), size: 64 };
  const local = await train({ ...options, out: here });
  expect((await train({ ...options, out: there, env: 'dev' })).metrics).toEqual(local.metrics);
  await publish({ model: there, as: 'pairs', env: 'dev' });
  await dev.bucket.write('datasets/pair.png', files['1.png']);
  const [row] = await collect(predict({ model: here, data: join(folder, '1.png') }));
  return { uri: dev.bucket.locate('datasets/pair.png'), row };
}

test('the on-demand function gives several labels, as the inbox does', async () => {
  const { uri, row } = await pairs();
  expect(await invoke('graft-dev-predict', { model: 'pairs', uri })).toMatchObject({ ...row, origin: uri });
});

describe.each([true, false])('Athena, with legacy framing %s', (writeLegacyIpcFormat) => {
  const call = (name: string, values: unknown[], type: Utf8 | List) =>
    callAthena(name, values, type, writeLegacyIpcFormat);

  test('gets the local labels and scores, and NULLs', async () => {
    const uris = [...expected.map(uriOf), null, remote.locate('absent.png')];
    expect(await call('my_digits', uris, new Utf8())).toEqual([
      ...expected.map(({ prediction = null }) => prediction),
      null,
      null,
    ]);
    expect(await call('my_digits_scores', [uris[0], null], new List(new Field('item', new Float64(), true)))).toEqual([
      Object.values(expected[0].probability ?? {}),
      null,
    ]);
    const [top] = await call('my_digits_top', [uris[0]], new Utf8());
    expect(JSON.parse(top)[0].class).toBe(expected[0].prediction);
    expect(await call('my_digits', [], new Utf8())).toEqual([]);
  });

  test('gets lists from a model of several labels that was trained there, and its familiarity', async () => {
    const { uri, row } = await pairs();
    expect(await call('pairs', [uri, null], new List(new Field('item', new Utf8(), true)))).toEqual([
      row.predictions,
      null,
    ]);
    expect(await call('pairs_familiarity', [uri], new Float64())).toEqual([row.familiarity]);
    expect(await call('pairs_unfamiliar', [uri, null], new Bool())).toEqual([row.unfamiliar, null]);
  });
});

test("Athena's ping is answered in order", async () => {
  const answer = await invoke('graft-dev-athena', {
    '@type': 'PingRequest',
    identity: {},
    catalogName: 'c',
    queryId: 'q',
  });
  expect(JSON.stringify(answer)).toBe(
    '{"@type":"PingResponse","catalogName":"c","queryId":"q","sourceType":"graft","capabilities":24,"serDeVersion":2}',
  );
});

test('500 images in the inbox, with repeats, awkward keys and broken files, give 500 results and leave nothing', async () => {
  const images: Record<string, Uint8Array | string> = {};
  for (let at = 0; at < 500; at++) {
    const name = [`${at}.png`, `a b/${at} +%41.png`, `ফুল/${at}#?&.png`, `a+b/${at}`][at % 4];
    images[name] =
      at % 50 === 7
        ? 'broken'
        : await digit(at % 10, Math.floor(at / 10))
            .png()
            .toBuffer();
  }
  const [inbox, results, sqs] = [
    dev.bucket.child('inbox/My-digits'),
    dev.bucket.child('predictions/My-digits'),
    new SQSClient(),
  ];
  const { QueueUrls: queues = [] } = await sqs.send(new ListQueuesCommand());
  const entries = [
    ...Object.entries(images),
    ...Object.entries(images).slice(0, 30),
    ['folder/', ''],
    ['.DS_Store', 'x'],
  ] as const;
  await pMap(entries, ([key, body]) => inbox.write(key, body), { concurrency: 4 });
  for (const name of Object.keys(images).slice(0, 8)) {
    const MessageBody = JSON.stringify({ detail: { object: { key: `inbox/My-digits/${name}` } } });
    await sqs.send(new SendMessageCommand({ QueueUrl: queues.find((url) => /Inbox/i.test(url)), MessageBody }));
  }

  const waiting = async () => {
    const AttributeNames = ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'] as const;
    const answers = await Promise.all(
      queues.map((QueueUrl) =>
        sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: [...AttributeNames] })),
      ),
    );
    return answers.flatMap(({ Attributes = {} }) => Object.values(Attributes)).join();
  };
  await vi.waitUntil(async () => (await listAll(results)).length >= 500 && (await waiting()) === '0,0,0,0', {
    ...PATIENTLY,
    interval: 2000,
  });
  expect((await listAll(results)).map(({ key }) => key).sort()).toEqual(
    Object.keys(images)
      .map((name) => `${name}.json`)
      .sort(),
  );
  const folder = scratchFolder(images);
  const local = new Map((await collect(predict({ model, data: folder }))).map((row) => [row.origin, row.prediction]));
  for (const name of Object.keys(images)) {
    const result = await readJson<PredictionRow>(results, `${name}.json`);
    expect(result).toMatchObject({ origin: inbox.locate(name), model: 'My-digits', modelVersion: version });
    expect([result.prediction, result.error !== undefined]).toEqual([
      local.get(join(folder, name)),
      images[name] === 'broken',
    ]);
  }
});
