/** @module-tag slow */

import { copyFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { chunked } from '../../layers/collections.js';
import type { RunEvent } from '../../layers/contracts/events.js';
import { parseRequest } from '../../layers/contracts/requests.js';
import { MAX_COMPARED } from '../../layers/drift/check.js';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { featurize, predict, serve, train } from '../../layers/index.js';
import { DriftAlarm } from '../../layers/models/drift-alarm.js';
import { openPredictor, specOf } from '../../layers/models/predictor.js';
import { DriftSample } from '../../layers/rows/drift-sample.js';
import { WORK } from '../../layers/run/run.js';
import { featurizePartition } from '../../layers/steps/featurize.js';
import { gather } from '../../layers/steps/gather.js';
import { digestOf } from '../../layers/storage/digest.js';
import { openStore } from '../../layers/storage/locations.js';
import { writeJson } from '../../layers/storage/store.js';
import { cellNetwork } from '../support/cell-network.js';
import { collect, readJsonFile } from '../support/cli.js';
import { digit } from '../support/images.js';
import { openReview } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';

const WAITING = { timeout: 30_000 };
const DRIFT = /differ from those that the model was tested on.* graft monitor /;
// The digits' samples are in no random order, so both sets take them from all through the 50.
const drawDigits = (first: number, brightness = 1) =>
  Promise.all(
    Array.from({ length: 200 }, (_, at) =>
      digit(at % 10, (3 * (first + Math.floor(at / 10))) % 50)
        .linear(brightness, 0)
        .png()
        .toBuffer(),
    ),
  );
const training = (await drawDigits(0)).map((png, at) => [`${'abcdefghij'[at % 10]}/${at}.png`, png]);
const { out: model } = await train({
  data: scratchFolder(Object.fromEntries(training)),
  ...cellNetwork(),
  out: scratchFolder(),
});
const usual = await drawDigits(20);
const dark = await drawDigits(20, 0.6);
const folderOf = (images: Buffer[]) => scratchFolder(Object.fromEntries(images.map((png, at) => [`${at}.png`, png])));
const darkFolder = folderOf(dark);
const usualFolder = folderOf(usual);

function listen() {
  const messages = { warning: [] as string[], note: [] as string[] };
  const onEvent = (event: RunEvent) => void ('message' in event && messages[event.type].push(event.message));
  return { warnings: messages.warning, notes: messages.note, onEvent };
}

describe('predict', () => {
  test.each([undefined, 'rows.csv'])(
    'warns once of darker images, and not of usual ones, with out: %s',
    async (name) => {
      const warningsOn = async (data: string) => {
        const { warnings, onEvent } = listen();
        const options = { model, data, onEvent };
        await (name ? predict({ ...options, out: join(scratchFolder(), name) }) : collect(predict(options)));
        return warnings;
      };
      expect(await warningsOn(darkFolder)).toEqual([expect.stringContaining(`graft monitor ${model} ${darkFolder} `)]);
      expect(await warningsOn(usualFolder)).toEqual([]);
    },
  );

  test('checks a table of features', async () => {
    const { out } = await featurize({ model, data: darkFolder, out: join(scratchFolder(), 'features.parquet') });
    const { warnings, onEvent } = listen();
    await collect(predict({ model, data: out, onEvent }));
    expect(warnings).toEqual([expect.stringMatching(DRIFT)]);
  });

  test.each([
    ['darker', darkFolder, true],
    ['usual', usualFolder, false],
  ])('checks the partitions of a run together, on %s images', async (_, data, drift) => {
    const work = openStore(scratchFolder());
    const notify = () => {};
    const run = { id: 'run', work, out: work, cache: work, weightStore: openWeightStore({}, notify), notify };
    const spec = specOf(await openPredictor(model, run.weightStore));
    const request = parseRequest('predict', { model, data });
    copyFileSync(join(model, 'model.json'), work.locate(WORK.predictor));
    await writeJson(work, WORK.plan, { request: { ...request, format: 'csv' }, images: {}, imageCount: 200 });
    const files = readdirSync(data).map((name) => ({ origin: join(data, name), size: 1000 }));
    for (const [partition, own] of chunked(files, 100).entries()) {
      await writeJson(work, WORK.partition(partition), { spec, makesRows: true, chunks: chunked(own, 25) });
      await featurizePartition(run, { partition });
    }
    await gather(run);
    expect(readJsonFile(work.locate('summary.json'))).toMatchObject({ rows: 200, drift });
  });
});

describe('the sample', () => {
  test('is bounded and even, has both of two cameras that take turns, and observes few images', () => {
    const sample = new DriftSample();
    const observe = vi.fn((at: number) => at);
    for (let at = 0; at < 100_000; at++) sample.add({ observe: () => observe(at) } as never);
    const places = sample.take() as never as number[];
    expect(places.length).toBeGreaterThanOrEqual(MAX_COMPARED);
    expect(places.length).toBeLessThan(2 * MAX_COMPARED);
    const shareOf = (isIn: (at: number) => boolean) => places.filter(isIn).length / places.length;
    expect([shareOf((at) => at % 2 === 0), shareOf((at) => at >= 90_000)]).toEqual([
      expect.closeTo(0.5, 1),
      expect.closeTo(0.1, 2),
    ]);
    expect(observe.mock.calls.length).toBeLessThan(5000);
  });

  test('is as large from many small partitions as from one', () => {
    const parts = Array.from({ length: 2000 }, (_, partition) => DriftSample.forPartition(partition, 20_000));
    for (const part of parts) for (let at = 0; at < 10; at++) part.add({ observe: () => ({}) } as never);
    expect(parts.flatMap((part) => part.take()).length / MAX_COMPARED).toBeCloseTo(1, 1);
  });
});

test('a watch warns once of two windows of darker images', async () => {
  const { warnings, onEvent } = listen();
  let rows = 0;
  for await (const _ of predict({
    model,
    data: folderOf([...dark, ...(await drawDigits(0, 0.6))]),
    watch: true,
    onEvent,
  }))
    if (++rows === 400) break;
  expect(warnings).toEqual([expect.stringMatching(DRIFT)]);
});

test('a check that fails gives a warning, and does not throw', async () => {
  const { warnings, onEvent } = listen();
  const alarm = DriftAlarm.open(await openPredictor(model, openWeightStore({}, onEvent)), { model, notify: onEvent });
  await alarm?.add({ observe: () => JSON.parse('{') } as never);
  expect(warnings).toEqual([expect.stringContaining('A check for drift failed')]);
});

describe('serve', () => {
  async function start(options = {}) {
    const heard = listen();
    const { url, close } = await serve({ model, port: 0, onEvent: heard.onEvent, ...options });
    onTestFinished(close);
    const post = async (images: Buffer[], query = '') => {
      const body = JSON.stringify({ images: images.map((png) => png.toString('base64')) });
      return (await fetch(`${url}/predict${query}`, { method: 'POST', body })).json();
    };
    const read = async (series: string) => {
      const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
      return lines.filter((line) => line.startsWith(series)).map((line) => Number(line.split(' ').at(-1)));
    };
    return { ...heard, url, close, post, read };
  }

  test('warns once for each episode, and starts afresh with a new version', async () => {
    const live = scratchFolder();
    cpSync(model, live, { recursive: true });
    const { post, read, warnings, notes } = await start({ model: live });
    const states = [];
    for (const [at, images] of [usual, dark, dark, usual, dark].entries()) {
      await post(images);
      await expect.poll(() => read('graft_drift_checks_total{'), WAITING).toEqual([at + 1]);
      states.push(...(await read('graft_drift{')));
    }
    expect(states).toEqual([0, 1, 1, 0, 1]);
    expect(warnings).toEqual(Array(2).fill(expect.stringMatching(DRIFT)));
    expect(notes).toEqual([expect.stringContaining('are again like')]);

    writeFileSync(join(live, 'model.json'), `${readFileSync(join(live, 'model.json'))}\n`);
    await expect.poll(() => read('graft_drift'), WAITING).toEqual([0, 0]);
    await post(dark);
    await expect.poll(() => read('graft_drift'), WAITING).toEqual([1, 1]);
  });

  test('counts requests, images and labels', async () => {
    const { url, post, read } = await start();
    const rows = await post([...usual.slice(0, 20), Buffer.from('text')], '?minConfidence=0.8');
    await fetch(`${url}/predict?topK=none`, { method: 'POST', body: usual[0] });
    const count = (label: string | null) => rows.filter(({ prediction }) => prediction === label).length;
    expect(count(null) * count('b')).toBeGreaterThan(0);
    expect(await read('graft_images_total{')).toEqual([20 - count(null), count(null), 1]);
    expect(await read('graft_labels_total{label="b"}')).toEqual([count('b')]);
    expect(await read('graft_requests_total{route="/predict",status="400"}')).toEqual([1]);
    expect(await read('graft_request_duration_seconds_count')).toEqual([2]);
    expect(await read(`graft_model_info{version="${rows[0].modelVersion}"}`)).toEqual([1]);
    expect((await fetch(`${url}/metrics`)).headers.get('Content-Type')).toBe(
      'text/plain; version=0.0.4; charset=utf-8',
    );
  });

  test('keeps only unsure images, whatever the client asks, and a review pins those that it labels', async () => {
    const keepUnsure = join(scratchFolder(), 'unsure');
    const { post, close } = await start({ keepUnsure });
    const images = usual.slice(0, 40);
    const rows = await post(images, '?minConfidence=0.999&name=../chosen.png');
    await close();
    const unsure = images.filter(
      (_, at) => rows[at].unfamiliar || Math.max(...Object.values<number>(rows[at].probability)) < 0.8,
    );
    expect(unsure.length).toBeLessThan(images.length);
    expect(readdirSync(keepUnsure).sort()).toEqual([
      '.graft-unsure',
      ...unsure.map((png) => `unsure-${digestOf(png)}.png`).sort(),
    ]);

    const { items, decide } = await openReview({ run: model, data: keepUnsure, out: scratchFolder() });
    const [{ id, origin }] = await items('useful');
    await decide({ id, labels: ['a'] });
    expect(readdirSync(join(keepUnsure, '.graft-unsure'))).toEqual([basename(origin)]);
  });
});
