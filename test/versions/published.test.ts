/** Published names, in folders of this machine in place of a bucket. */

import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { makeNotice } from '../../layers/aws/run-notice.js';
import { publish, train } from '../../layers/index.js';
import { compareWithLive } from '../../layers/local/compare-published.js';
import { openStore } from '../../layers/storage/locations.js';
import { makeGate } from '../../layers/versions/gate.js';
import { Registry } from '../../layers/versions/registry.js';
import { readVersionFiles } from '../../layers/versions/version.js';
import { WeightStore } from '../../layers/weights/weight-store.js';
import { digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const cache = openStore(scratchFolder());
const weightStore = new WeightStore(cache);
const SMALL = { backbone: 'efficientnet-lite0', size: 48, regParam: 0.1, cacheDir: cache.location };

async function trainCandidate(data: string, options = {}) {
  const evaluation = await train({ data, ...SMALL, ...options, out: scratchFolder() });
  const run = openStore(evaluation.out);
  return { files: await readVersionFiles(run), source: 'run', run, weightStore, evaluation, data };
}

const registry = new Registry(openStore(scratchFolder()));
const good = await trainCandidate(await digitFolder([...'xyz'], 10));
await registry.publish('digits', good, makeGate({}));
const live = { publication: await registry.current('digits'), registry, weightStore };
const compare = (candidate) => compareWithLive(candidate, live, { cache, weightStore, notify() {} });

test.each([
  ['1', 'shapes'],
  ['33b7a77', 'own'],
  ['33b7a77', 'imagenet'],
])(
  'the name that release %s published as %s is one version, which is kept and can go live again',
  async (from, name) => {
    const bucket = scratchFolder();
    cpSync(packagePath('test/fixtures/stored', from, 'models'), join(bucket, 'models'), { recursive: true });
    const stored = new Registry(openStore(bucket));
    const before = await stored.current(name);
    const predictor = await stored.load(before);
    const versions = stored.openVersions(name);
    expect(await versions.list()).toMatchObject([{ id: before.version, live: true, createdAt: before.publishedAt }]);

    expect((await stored.publish(name, good, makeGate({ liveAtStart: before.version }))).heldBack).toMatch(/^It lacks/);
    expect(await stored.current(name)).toEqual(before);
    await stored.publish(name, good, makeGate({ force: true }));
    expect((await stored.current(name)).version).toBe(good.evaluation.version);
    await versions.rollBack();
    expect(await stored.current(name)).toMatchObject({ version: before.version, source: before.source });
    expect(await stored.load(await stored.current(name))).toEqual(predictor);
    expect(await stored.names()).toContain(name);
  },
);

test("a run that never met the live version is compared with it on the run's test images, while they last", async () => {
  const other = await trainCandidate(scratchFolder(await digitFiles([...'xyz'], 10, 10)));
  expect(await compare(other)).toMatchObject({
    version: good.evaluation.version,
    count: 6,
    verdict: expect.any(String),
  });
  rmSync(other.data, { recursive: true });
  const blind = await compare(other);
  expect([blind.verdict, blind.caveat]).toEqual([undefined, expect.stringContaining('could not be scored')]);

  const gate = (ifBetter: boolean) => makeGate({ liveAtStart: blind.version, comparison: blind, ifBetter });
  const names = new Registry(openStore(scratchFolder()));
  await names.publish('digits', good, makeGate({}));
  expect((await names.publish('digits', other, gate(true), blind)).heldBack).toMatch(/^Not compared with version/);
  expect((await names.publish('digits', other, gate(false), blind)).live).toBe(true);
});

test("a run's own comparison with the live version needs no images, and a model with no run has none", async () => {
  const next = await trainCandidate(await digitFolder([...'xy'], 12), { baseline: good.run.location });
  rmSync(next.data, { recursive: true });
  expect(await compare(next)).toEqual(next.evaluation.baseline);
  const alone = await compare({ files: { 'model.json': next.files['model.json'] }, source: 'model.json', weightStore });
  expect(alone).toMatchObject({ lostClasses: ['z'], caveat: expect.stringContaining('no run') });
});

test("a run's notice says in words what was published, how it scored and where the report is", () => {
  const published = { name: 'digits', version: 'abc', live: true };
  const run = { environment: 'dev', runId: 'r', status: 'SUCCEEDED', out: 's3://bucket/runs/r', published };
  expect(makeNotice(run, good.evaluation).text.split('\n\n')).toEqual([
    'The run r in dev succeeded.',
    'Version abc is live as "digits" in dev.',
    expect.stringMatching(/^The model was trained on 24 images and tested on 6\.\nAccuracy: [\d.]+% \(95% interval/),
    'The report is at s3://bucket/runs/r/report.html',
  ]);
  expect(makeNotice({ environment: 'dev', runId: 'r'.repeat(80), status: 'TIMED_OUT' }).subject).toHaveLength(99);
});

test.each([
  [() => train({ data: good.data, publish: 'digits' }), '--publish needs --env'],
  [() => train({ data: good.data, publish: '../x', env: 'dev' }), 'It must be a name of up to 64'],
  [() => train({ data: good.data, ifBetter: true }), 'needs --publish'],
  [() => train({ data: good.data, publish: 'x', baseline: 'run', env: 'dev' }), 'Leave out --baseline'],
  [() => publish({ model: 'run', as: 'x', env: 'dev', force: true, ifBetter: true }), 'contradict each other'],
  [() => publish({ model: 'run', env: 'dev' }), '--as is missing'],
  [() => publish({ model: 'run', as: 'x', env: 'dev', fromProfile: 'p' }), '--from-profile needs --from'],
  [() => publish({ model: 'x', env: 'prod', from: 'dev', size: 32 }), '--size cannot change'],
])('options that do not go together are refused (%#)', async (call, message) => {
  await expect(call()).rejects.toThrow(message);
});
