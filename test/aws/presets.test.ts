import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { fetchBackbone, predict, publish, train } from '../../layers/index.js';
import { PRESETS } from '../../layers/networks/presets.js';
import { listAll, readJson } from '../../layers/storage/store.js';
import { collect } from '../support/cli.js';
import { useRealHub } from '../support/hub.js';
import { digitFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { dev, ended, PATIENTLY, putDataset, runIds, tasksOf } from './dev.js';

beforeEach(useRealHub);

// SigLIP is 813 MB, so PRESET=best is for trying by hand.
const preset = (process.env.PRESET ?? 'better') as 'better' | 'best';
const files = await digitFiles(['a', 'b', 'c'], 6, 20);
const data = scratchFolder(files);
const labelsBy = async (model: string) => (await collect(predict({ model, data }))).map(({ prediction }) => prediction);

test.each([
  { compute: 'lambda', precision: 'int8', task: 'Featurize in a function' },
  { compute: 'container', precision: 'fp32', task: 'Featurize on a GPU' },
] as const)(
  "a preset, started by _READY with $compute, gives the laptop's labels",
  async ({ compute, precision, task }) => {
    for (const backbone of PRESETS[preset].added) await fetchBackbone({ backbone, env: 'dev' });
    const name = `preset-${randomUUID()}`;
    await (await putDataset(files, name)).write('_READY', JSON.stringify({ preset, compute }));
    const here = await train({ data, preset, precision, out: scratchFolder() });
    const [runId] = await vi.waitUntil(async () => (await runIds(name)).length > 0 && runIds(name), PATIENTLY);
    const { status, cause } = await ended(runId);
    expect(status, cause).toBe('SUCCEEDED');
    expect(await tasksOf(runId)).toContain(task);

    const model = dev.bucket.locate(`runs/${runId}/model.json`);
    const there = await readJson(dev.bucket, `runs/${runId}/evaluation.json`);
    expect(there).toMatchObject({
      preset,
      networks: JSON.parse(JSON.stringify(here.networks)),
      confusion: here.confusion,
    });
    expect(there.metrics.logLoss).toBeCloseTo(here.metrics.logLoss, 3);
    expect(await labelsBy(model)).toEqual(await labelsBy(here.out));
    const stored = await listAll(dev.bucket.child('cache/networks'));
    expect(stored.filter(({ key }) => new RegExp(`/dinov2-model-.*${precision}`).test(key))).toHaveLength(1);
    if (compute === 'container') return;

    await publish({ model: runId, as: 'preset', env: 'dev' });
    await dev.bucket.write('inbox/preset/b.png', files['b/20.png']);
    const result = await vi.waitFor(() => readJson(dev.bucket, 'predictions/preset/b.png.json'), PATIENTLY);
    const [{ probability }] = await collect(predict({ model, data: join(data, 'b/20.png') }));
    expect(result).toMatchObject({ probability });
  },
);
