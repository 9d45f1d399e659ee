import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { predict, train } from '../../layers/index.js';
import { BIN, collect, graft, readCsv } from '../support/cli.js';
import { digit, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const model = scratchFolder();
beforeAll(async () => void (await train({ data: await digitFolder(['a', 'b'], 8), out: model, size: 64 })));

const add = async (folder: string, sample: number) =>
  writeFileSync(
    join(folder, `${sample}.png`),
    await digit(sample % 2, sample)
      .png()
      .toBuffer(),
  );

function startWatch(data: string, out: string) {
  const child = spawn(process.execPath, [BIN, 'predict', model, data, '--watch', '--out', out], { stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  return async (signal: NodeJS.Signals) => {
    child.kill(signal);
    return (await once(child, 'exit'))[0];
  };
}

const rowsReach = (out: string, count: number) =>
  vi.waitUntil(() => existsSync(out) && readFileSync(out, 'utf8').split('\n').length > count + 1, {
    timeout: 60_000,
    interval: 20,
  });

test('labels each file once, through a kill and a restart, and waits for a stalled copy', async () => {
  const [data, out] = [scratchFolder({ 'notes.txt': 'text' }), join(scratchFolder(), 'labels.csv')];
  let stop = startWatch(data, out);
  const slow = await digit(1, 40).resize(300).jpeg().toBuffer();
  writeFileSync(join(data, 'slow.jpg'), slow.subarray(0, 2000));
  for (let sample = 0; sample < 20; sample++) await add(data, sample);
  await rowsReach(out, 5);
  expect((await graft(['predict', model, data, '--watch', '--out', out])).stderr).toContain('is watching this already');
  await stop('SIGKILL');

  for (let sample = 20; sample < 30; sample++) await add(data, sample);
  stop = startWatch(data, out);
  await rowsReach(out, 30);
  appendFileSync(join(data, 'slow.jpg'), slow.subarray(2000));
  await rowsReach(out, 31);
  await sleep(2000);
  expect(await stop('SIGINT')).toBe(0);

  const pairs = (rows) => rows.map(({ origin, prediction }) => `${origin} ${prediction}`).sort();
  expect(pairs(readCsv(out))).toEqual(pairs(await collect(predict({ model, data }))));
});

test.each(['SIGINT', 'SIGTERM'] as const)('%s ends a watch well, and frees its lock', async (signal) => {
  const [data, out] = [scratchFolder(), join(scratchFolder(), 'labels.csv')];
  await add(data, 1);
  const stop = startWatch(data, out);
  await rowsReach(out, 1);
  expect(await stop(signal)).toBe(0);
  expect(readdirSync(dirname(out)).sort()).toEqual(['.labels.csv.graft-watch', 'labels.csv']);
});

test('in the library, a new watch goes on where the last one stopped', async () => {
  const data = scratchFolder();
  const take = async (count: number) => {
    const names: string[] = [];
    for await (const { origin } of predict({ model, data, watch: true }))
      if (names.push(basename(origin)) === count) break;
    return names;
  };
  for (const sample of [1, 2, 3]) await add(data, sample);
  expect([await take(2), await take(1)]).toEqual([['1.png', '2.png'], ['3.png']]);
  writeFileSync(join(data, '2.png'), await digit(0, 9).png().toBuffer());
  expect(await take(1)).toEqual(['2.png']);
});
