import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { predict, publish, train } from '../../layers/index.js';
import { readJson } from '../../layers/storage/store.js';
import { collect } from '../support/cli.js';
import { digitFiles, digitFolder, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { dev, PATIENTLY } from './dev.js';

const LABELS = [...'abcdefgh'];

test('a cascade with a rule is the local model on AWS, and gives the local rows in a batch and in the inbox', async () => {
  const options = {
    data: await digitFolder(LABELS, 30),
    backbone: 'efficientnet-lite0+efficientnet-lite2',
    size: 48,
    autoGroup: false,
    cascade: true,
    minRecall: { a: 0.6 },
  };
  const local = await train({ ...options, out: scratchFolder() });
  const { out: model, version } = await train({ ...options, env: 'dev', out: scratchFolder() });
  expect(version).toBe(local.version);

  const data = scratchFolder({
    ...(await digitFiles(LABELS, 2, 40)),
    'scene.png': await scene(60, 60).png().toBuffer(),
  });
  const rows = await collect(predict({ model, data }));
  expect(await collect(predict({ model, data, env: 'dev' }))).toEqual(rows);

  await publish({ model, as: 'staged', env: 'dev' });
  for (const wanted of [1, 2]) {
    const { origin, stage, probability } = rows.find((row) => row.stage === wanted);
    const result = `predictions/staged/${stage}.png.json`;
    await dev.bucket.write(`inbox/staged/${stage}.png`, readFileSync(origin));
    await vi.waitUntil(() => dev.bucket.stat(result), PATIENTLY);
    expect(await readJson(dev.bucket, result)).toMatchObject({ stage, probability });
  }
});
