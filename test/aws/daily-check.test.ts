import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path';
import { ListExecutionsCommand } from '@aws-sdk/client-sfn';
import pMap from 'p-map';
import { expect, test, vi } from 'vitest';
import { describeExecution, startExecution, stopExecution } from '../../layers/aws/executions.js';
import { listVersions, publish, train } from '../../layers/index.js';
import { listAll, readJson } from '../../layers/storage/store.js';
import { cellNetwork } from '../support/cell-network.js';
import { DRIFT_LABELS, newDigits, trainingDigits } from '../support/drift.js';
import { openReview } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import { dev, findDailyCheck, logOf, PATIENTLY, subscribeToTopic } from './dev.js';

const name = 'watched';
const dailyCheck = await findDailyCheck();

async function listExecutions() {
  const { stateMachineArn } = dailyCheck;
  const { executions = [] } = await dev.client.send(new ListExecutionsCommand({ stateMachineArn, maxResults: 1000 }));
  return executions.filter((execution) => execution.name.includes(name));
}

/** Runs a day's check now, since the inbox's own execution waits for midnight. */
async function checkNow(version: string, day: string) {
  const id = randomUUID();
  await startExecution(dailyCheck, id, { name, version, day, at: new Date().toISOString().replace(/\.\d+/, '') });
  await vi.waitUntil(async () => (await describeExecution(dailyCheck, id)).status !== 'RUNNING', PATIENTLY);
  expect((await describeExecution(dailyCheck, id)).status).toBe('SUCCEEDED');
}

test('drifted images in the inbox lead to a message, a review and a gated new version', async () => {
  const data = scratchFolder(await trainingDigits());
  const { out: model } = await train({ data, ...cellNetwork(), autoGroup: false, out: scratchFolder() });
  const { version } = await publish({ model, as: name, env: 'dev' });
  const observations = dev.bucket.child(`observations/${name}/${version}`);
  const reports = dev.bucket.child(`monitoring/${name}/${version}`);
  const noticesAbout = await subscribeToTopic();
  expect(await listExecutions()).toEqual([]);

  /** Puts images in the inbox, and then files what it observed under an earlier day. */
  async function arrive(day: string, files: [string, Uint8Array][]) {
    await pMap(files, ([key, file]) => dev.bucket.write(`inbox/${name}/${key}`, file), { concurrency: 8 });
    const batches = await vi.waitUntil(async () => {
      const entries = await listAll(observations, { enter: (own) => !own.startsWith('2020') });
      const read = await Promise.all(
        entries.map(async ({ key }) => ({ key, batch: await readJson(observations, key) })),
      );
      return read.flatMap(({ batch }) => batch.files).length >= files.length && read;
    }, PATIENTLY);
    for (const { key, batch } of batches) {
      await observations.write(`${day}/${basename(key)}`, JSON.stringify(batch));
      await observations.remove(key);
    }
  }

  const altered = Object.entries(await newDigits({ isAltered: true })).filter((_, at) => at % 5 < 3);
  await arrive('2020-01-01', altered.slice(0, 10));
  await checkNow(version, '2020-01-01');
  expect(await listAll(reports)).toEqual([]);

  await arrive('2020-01-02', [...altered.slice(10), ['repeat.png', altered[0][1]]]);
  await checkNow(version, '2020-01-02');
  const [notice] = await noticesAbout(name);
  expect(notice).toMatchObject({
    subject: 'Graft dev: drift in the inbox of watched',
    modelVersion: version,
    drift: { found: true, nthCheck: 1 },
    counts: { images: altered.length },
    report: reports.locate('2020-01-02/monitor.html'),
  });
  expect(Buffer.from(await reports.read('2020-01-02/monitor.html')).toString()).toContain('data:image/jpeg');
  const [{ _aws, ...values }] = logOf(name, 'Model');
  expect(values).toMatchObject({ Environment: 'dev', Drift: 1, Images: altered.length });
  expect(_aws.CloudWatchMetrics[0].Metrics).toContainEqual({ Name: 'Drift' });

  // Images that were checked do not count again.
  await checkNow(version, '2020-01-03');
  expect(await listAll(reports)).toHaveLength(3);

  // All the batches of a day start one execution, which waits for that day to end.
  const waiting = await listExecutions();
  expect(new Set(waiting.map((each) => each.name.slice(0, 10))).size).toBe(waiting.length);
  const { input } = await describeExecution(dailyCheck, waiting[0].name);
  const { day, at, ...checked } = JSON.parse(input);
  expect(checked).toEqual({ name, version });
  expect(Date.parse(at) - Date.parse(day)).toBeGreaterThan(24 * 3600_000);
  expect(waiting[0].status).toBe('RUNNING');
  for (const each of waiting) await stopExecution(dailyCheck, each.name);

  const [, , run, table, , folder] = notice.review.split(' ');
  expect(notice.text).toContain(`graft publish ${folder} --as ${name} --env dev`);
  const out = join(scratchFolder(), folder);
  const { items, decide, retrain } = await openReview({ run, data: table, out });
  const offered = (await items('useful')).filter((item) => item.name !== 'repeat.png');
  await decide(...offered.map((item) => ({ id: item.id, labels: [DRIFT_LABELS[item.name[0]]] })));
  await retrain();
  const published = await publish({ model: out, as: name, env: 'dev' });
  expect(published).toMatchObject({ live: true, baseline: { version, verdict: expect.any(String) } });
  const [first, next] = await listVersions({ run: name, env: 'dev' });
  expect(next.images.train).toBe(first.images.train + offered.length);
});
