import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { type Evaluation, train, upload } from '../../layers/index.js';
import { readJson } from '../../layers/storage/store.js';
import { awkwardFiles } from '../support/awkward.js';
import { roboflowFiles, zipOf } from '../support/downloads.js';
import { digitFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { deepDigitFiles } from '../support/tiff.js';
import { dev, ended, execute, PATIENTLY, putDataset, runIds } from './dev.js';

const essenceOf = ({ labels, counts, otherFiles, metrics, confusion, findings }: Evaluation) => ({
  ...{ labels, counts, otherFiles, metrics, confusion },
  findings: findings.map(({ message }) => message),
});

test('an awkward folder of over 1,000 keys gives the same result from S3 as from disk', async () => {
  const files = await awkwardFiles(255);
  const { location } = await putDataset({ ...files, 'ফুল/': '', 'ফুল/deep/': '' });
  const local = await train({ data: scratchFolder(files), out: scratchFolder(), size: 32 });
  expect([local.counts.train + local.counts.test, local.counts.skipped]).toEqual([1020, 1]);
  const { status, cause } = await execute({ data: location, size: 32 }, 'awkward');
  expect(status, cause).toBe('SUCCEEDED');
  expect(essenceOf(await readJson(dev.bucket, 'runs/awkward/evaluation.json'))).toEqual(essenceOf(local));
});

test('a manifest and a glob work in S3, and a local manifest or table with --env', async () => {
  const images = await digitFiles(['a', 'b'], 5);
  const files = {
    ...images,
    'lists/all.csv': ['file;class', ...Object.keys(images).map((path) => `..\\${path};${path[0]}`)].join('\r\n'),
  };
  const [folder, remote] = [scratchFolder(files), await putDataset(files)];
  const resultOf = async (options: object) =>
    essenceOf(await train({ data: folder, out: scratchFolder(), size: 32, ...options }));
  const expected = await resultOf({ data: scratchFolder(images) });
  expect(await resultOf({ data: remote.locate('lists/all.csv'), env: 'dev' })).toEqual(expected);
  expect(await resultOf({ data: remote.locate('*/*.png') })).toEqual(expected);
  expect(await resultOf({ data: join(folder, 'lists/all.csv'), env: 'dev' })).toEqual(expected);
  const data = packagePath('test/fixtures/spark.parquet');
  expect(await resultOf({ data, env: 'dev' })).toEqual(await resultOf({ data }));
});

test.each(['/etc/hosts.png', 's3://someone-elses/1.png', '../../cache/1.png'])(
  'a manifest may not point at %s',
  async (path) => {
    const dataset = await putDataset({ 'list.csv': `path,label\n${path},a` });
    expect(await execute({ data: dataset.locate('list.csv') })).toMatchObject({
      status: 'FAILED',
      cause: expect.stringContaining('This environment may not read'),
    });
  },
);

test('a downloaded set, zipped or not, gives the same result by _READY as on disk', async () => {
  const files = await roboflowFiles(['a', 'b', 'c']);
  const local = await train({ data: scratchFolder(files), out: scratchFolder(), size: 32 });
  expect([local.labels, local.counts.train, local.counts.test]).toEqual([['a', 'b', 'c'], 18, 9]);
  for (const [name, content] of Object.entries({ unpacked: files, packed: { 'set.zip': zipOf(files) } })) {
    await (await putDataset(content, name)).write('_READY', '{"size": 32}');
    const runId = await vi.waitUntil(async () => (await runIds(`${name}-`))[0], PATIENTLY);
    const { status, cause } = await ended(runId);
    expect(status, cause).toBe('SUCCEEDED');
    const remote = await readJson<Evaluation>(dev.bucket, `runs/${runId}/evaluation.json`);
    expect([essenceOf(remote), remote.reading?.layout]).toEqual([essenceOf(local), 'label-table']);
  }
});

test('Parquet shards and deep images give the same result in S3, and with --env, as on disk', async () => {
  const shards = packagePath('test/fixtures/hugging-face');
  const deep = scratchFolder(await deepDigitFiles(['a', 'b'], 6, (level) => level * 16));
  const resultOf = async (options: { data: string; env?: string }) => {
    const evaluation = await train({ out: scratchFolder(), size: 32, ...options });
    return [essenceOf(evaluation), evaluation.networks];
  };
  for (const data of [shards, deep]) {
    const expected = await resultOf({ data });
    const { location } = await upload({ data, env: 'dev', as: randomUUID() });
    expect(await resultOf({ data: location, env: 'dev' })).toEqual(expected);
    expect(await resultOf({ data, env: 'dev' })).toEqual(expected);
  }
});
