import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { evaluate, train } from '../../layers/index.js';
import { readJson } from '../../layers/storage/store.js';
import { graft, readCsv, readJsonFile } from '../support/cli.js';
import { digitFiles, digitFolder } from '../support/images.js';
import { REFUSALS } from '../support/refusals.js';
import { mislabelledFolder, openReview, quickRun } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import { dev, ended, execute, logOf, PATIENTLY, putDataset, runIds, tasksOf } from './dev.js';

const rowsIn = (out: string, name: string) =>
  readCsv(join(out, name)).map((row) => ({ ...row, origin: row.origin.split('/').slice(-2) }));
const heatMapsIn = (out: string) => readFileSync(join(out, 'report.html'), 'utf8').match(/<img class="heat"[^>]+>/g);

test.each([
  { compute: 'lambda', precision: 'int8', task: 'Featurize in a function' },
  { compute: 'container', precision: 'fp32', task: 'Featurize on a GPU' },
] as const)(
  '--env on $compute gives the local model and predictions in $precision',
  async ({ compute, precision, task }) => {
    const data = await digitFolder(['a', 'b c', 'd+é'], 20, { 'a/empty.png': '' });
    const [local, cloud] = [scratchFolder(), scratchFolder()];
    // A size that no other test has put in the environment's cache.
    await train({ data, out: local, precision, size: 97 });
    const { code, stdout, stderr } = await graft([
      'train',
      data,
      '--env',
      'dev',
      '--compute',
      compute,
      '--size',
      '97',
      '--partition-size',
      '25',
      '--out',
      cloud,
      '--json',
    ]);
    expect(code, stderr).toBe(0);

    expect(readJsonFile(join(cloud, 'model.json'))).toEqual(readJsonFile(join(local, 'model.json')));
    for (const name of ['predictions.csv', 'examples.csv']) expect(rowsIn(cloud, name)).toEqual(rowsIn(local, name));
    const runId = /Started run (\S+)/.exec(stderr)?.[1] as string;
    expect(await tasksOf(runId)).toEqual(['Plan partitions', task, task, task, 'Train and score', 'Write the report']);
    const { counts, featurizing, findings } = JSON.parse(stdout);
    expect([counts.skipped, featurizing]).toEqual([1, { computed: 60, cached: 0, devices: ['cpu'] }]);
    const warned = [
      findings.some(({ kind }) => kind === 'no-gpu'),
      logOf(runId).some(({ message }) => /GPU could not be used/.test(message)),
    ];
    expect(warned).toEqual([compute === 'container', compute === 'container']);
  },
);

test("the report has the local one's heat maps, and the run can be reviewed from its copies in S3", async () => {
  const data = await mislabelledFolder(['a', 'b', 'c']);
  const [local, cloud] = [await quickRun(data), await quickRun(data, { env: 'dev' })];
  expect(heatMapsIn(local)?.length).toBeGreaterThan(0);
  expect(heatMapsIn(cloud)).toEqual(heatMapsIn(local));

  const { items, send, decide, retrain, summary } = await openReview({ run: cloud });
  const [{ id, origin }] = await items('issues');
  expect([origin, (await send(`pictures/small/${id}`)).status]).toEqual([
    expect.stringMatching(/^s3:.*wrong\.png$/),
    200,
  ]);
  await decide({ id, labels: null });
  await retrain();
  expect((await summary()).score).toMatchObject({ trained: 48, tested: 19 });
});

test('a second run uploads nothing and forgets a deleted image, and its model can be evaluated', async () => {
  const [data, out] = [await digitFolder(['a', 'b'], 6), scratchFolder()];
  await train({ data, out, env: 'dev', size: 64 });
  rmSync(join(data, 'a/0.png'));
  const { stdout, stderr } = await graft(['train', data, '--env', 'dev', '--size', '64', '--out', out, '--json']);
  expect(stderr).toMatch(/Uploaded 0 files/);
  expect(JSON.parse(stdout).featurizing).toEqual({ computed: 0, cached: 11, devices: [] });
  const [here, there] = [
    await evaluate({ model: out, data, out: scratchFolder() }),
    await evaluate({ model: out, data, out: scratchFolder(), env: 'dev' }),
  ];
  expect(there.metrics).toEqual(here.metrics);
});

test('a _READY object starts a run with its settings', async () => {
  const dataset = await putDataset(await digitFiles(['a', 'b'], 6), 'my scans+1');
  await dataset.write('_READY', '{"size": 48, "testFraction": 0.5}');
  const [runId] = await vi.waitUntil(
    async () => (await runIds('my-scans-1')).length > 0 && runIds('my-scans-1'),
    PATIENTLY,
  );
  expect((await ended(runId)).status).toBe('SUCCEEDED');
  expect(await readJson(dev.bucket, `runs/${runId}/evaluation.json`)).toMatchObject({
    counts: { train: 6, test: 6, skipped: 0 },
    networks: [{ size: 48 }, { size: 48 }],
  });
});

test('a plain StartExecution writes the results where its output says', async () => {
  const { location } = await putDataset(await digitFiles(['a', 'b'], 4));
  const { output } = await execute({ data: location, size: 32 }, 'plain');
  expect(JSON.parse(output as string)).toEqual({ runId: 'plain', out: dev.bucket.locate('runs/plain') });
  expect(await dev.bucket.stat('runs/plain/report.html')).toBeDefined();
});

test.each(REFUSALS)('$name fails the execution with the message of a local run', async ({ files, options, cause }) => {
  const [remote, local] = [
    (await putDataset(files)).location,
    files ? scratchFolder(files) : join(scratchFolder(), 'absent'),
  ];
  const { message } = await train({ data: local, out: scratchFolder(), ...options }).catch((error) => error);
  expect(message).toMatch(cause);
  expect(await execute({ data: remote, ...options })).toMatchObject({
    status: 'FAILED',
    error: 'InputError',
    cause: message.replaceAll(local, remote),
  });
});

test("the command line repeats a failed run's message, and exits with 2", async () => {
  const { code, stderr } = await graft([
    'train',
    (await putDataset(await digitFiles(['cats'], 2))).location,
    '--env',
    'dev',
  ]);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/Error: s3:\S+ has one class, "cats"/)]);
});
