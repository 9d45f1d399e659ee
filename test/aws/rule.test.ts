import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Utf8 } from 'apache-arrow';
import sharp from 'sharp';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decodeFrame } from '../../layers/images/frame.js';
import { evaluate, exportModel, loadModel, predict, publish, serve, sql, train } from '../../layers/index.js';
import { loadRuntime, openSession } from '../../layers/networks/onnx/runtime.js';
import { listAll, readJson } from '../../layers/storage/store.js';
import { openPage } from '../support/browser.js';
import { cellNetwork } from '../support/cell-network.js';
import { collect, readCsv } from '../support/cli.js';
import { digit } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { staticSite } from '../support/static-site.js';
import { callAthena } from './athena.js';
import { dev, invoke, PATIENTLY } from './dev.js';

const DIGITS = { four: 4, nine: 9, one: 1 };
const labels = Object.keys(DIGITS);

/** A digit with one of another class showing through, so that the model has doubts for the rule to settle. */
async function blend(value: number, at: number) {
  const others = Object.values(DIGITS).filter((other) => other !== value);
  const [own, other] = await Promise.all(
    [value, others[at % 2]].map((each) => digit(each, at).toColourspace('b-w').raw().toBuffer()),
  );
  const share = 0.3 + (at % 5) * 0.06;
  const pixels = own.map((level, pixel) => (1 - share) * level + share * other[pixel]);
  return sharp(pixels, { raw: { width: 28, height: 28, channels: 1 } })
    .png()
    .toBuffer();
}

async function digits(first: number, end: number) {
  const files: Record<string, Uint8Array> = {};
  for (const [label, value] of Object.entries(DIGITS))
    for (let at = first; at < end; at++) files[`${label}/${label}${at}.png`] = await blend(value, at);
  return files;
}

test('a rule gives the same decisions wherever the model runs', async () => {
  const files = await digits(38, 50);
  const data = scratchFolder(files);
  const names = Object.keys(files).sort();
  const paths = names.map((name) => join(data, name));
  const { out: model } = await train({
    data: scratchFolder(await digits(0, 38)),
    ...cellNetwork(),
    minPrecision: { one: 0.7 },
    minRecall: { four: 0.7 },
    testFraction: 0,
    autoGroup: false,
    out: scratchFolder(),
  });
  const rows = await collect(predict({ model, data }));
  expect(rows.map(({ origin }) => origin)).toEqual(paths);
  const decided = rows.map(({ prediction }) => prediction);
  const reasons = rows.map(({ reason = null }) => reason);
  // Both parts of the rule are at work.
  expect(reasons.filter(Boolean).length).toBeGreaterThan(0);
  expect(reasons.map(Boolean)).toEqual(decided.map((label) => label === null));
  expect(rows.some(({ prediction, probability: p }) => prediction === 'four' && p.four < Math.max(p.nine, p.one))).toBe(
    true,
  );
  const expectSame = (path: string, answers) =>
    expect(
      answers.map(({ prediction, reason }) => [prediction || null, Boolean(reason)]),
      path,
    ).toEqual(decided.map((label) => [label, label === null]));

  const evaluated = await evaluate({ model, data, out: scratchFolder() });
  expectSame('evaluate', readCsv(join(evaluated.out, 'predictions.csv')));
  expect(evaluated.rule.withheld).toBe(reasons.filter(Boolean).length);

  const sorted = join(scratchFolder(), 'sorted');
  await collect(predict({ model, data, sortInto: sorted }));
  const copies = readdirSync(sorted, { recursive: true }) as string[];
  expect(names.map((name) => dirname(copies.find((copy) => basename(copy) === basename(name))))).toEqual(
    decided.map((label) => label ?? '_unsure'),
  );

  const watched = [];
  for await (const row of predict({ model, data, watch: true, cacheDir: scratchFolder() }))
    if (watched.push(row) === names.length) break;
  expectSame(
    'watch',
    paths.map((path) => watched.find(({ origin }) => origin === path)),
  );

  const server = await serve({ model, port: 0 });
  onTestFinished(server.close);
  const post = async (name: string) =>
    (await fetch(`${server.url}/predict`, { method: 'POST', body: files[name] })).json();
  expectSame('serve', (await Promise.all(names.map(post))).flat());

  const query = `select m(origin) as prediction, m_reason(origin) as reason from images('${data}') order by origin`;
  expectSame('SQL', await collect(sql({ query, models: { m: model } })));

  const loaded = await loadModel(model);
  onTestFinished(loaded.close);
  expectSame('loadModel', await Promise.all(paths.map(loaded.predict)));

  const exported = await exportModel({ model, out: join(scratchFolder(), 'model.onnx') });
  expectSame('predict with the export', await collect(predict({ model: exported.out, data })));
  const { Tensor } = await loadRuntime();
  const session = await openSession(readFileSync(exported.out), {});
  const frames = await Promise.all(names.map((name) => decodeFrame(files[name], exported.resize)));
  const pixels = new Tensor(
    'uint8',
    Buffer.concat(frames).filter((_, at) => at % 4 < 3),
    [names.length, 28, 28, 3],
  );
  const { predictions } = await session.run({ pixels });
  expect(names.map((_, row) => labels.find((_, at) => predictions.data[row * labels.length + at]) ?? null)).toEqual(
    decided,
  );

  const site = scratchFolder({ ...files, 'index.html': '<link rel="icon" href="data:,">' });
  await exportModel({ model, web: join(site, 'model') });
  const { page } = await openPage(await staticSite(site));
  const inBrowser = await page.evaluate(`import('/model/graft.js').then(async ({ loadModel }) => {
    const model = await loadModel();
    return Promise.all(${JSON.stringify(names)}.map(async (name) => model.predict(await (await fetch(name)).blob())));
  })`);
  expectSame('the web export', inBrowser);

  await publish({ model, as: 'ruled', env: 'dev' });
  const inbox = dev.bucket.child('inbox/ruled');
  const results = dev.bucket.child('predictions/ruled');
  for (const name of names) await inbox.write(name, files[name]);
  await vi.waitUntil(async () => (await listAll(results)).length === names.length, PATIENTLY);
  expectSame('the inbox', await Promise.all(names.map((name) => readJson(results, `${name}.json`))));

  const uris = names.map((name) => inbox.locate(name));
  expect(await callAthena('ruled', uris, new Utf8())).toEqual(decided);
  expect(await callAthena('ruled_reason', uris, new Utf8())).toEqual(reasons);
  const withheld = decided.indexOf(null);
  expect(await invoke('graft-dev-predict', { model: 'ruled', uri: uris[withheld] })).toMatchObject({
    prediction: null,
    reason: reasons[withheld],
  });
  expectSame('predict on AWS', await collect(predict({ model, data, env: 'dev' })));
});
