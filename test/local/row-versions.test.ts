import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { exportModel, loadModel, predict, sql, train } from '../../layers/index.js';
import { WatchOutput } from '../../layers/local/watch-output.js';
import { locateWatchJournal } from '../../layers/local/watched-file.js';
import { digestOf } from '../../layers/storage/digest.js';
import { openStore } from '../../layers/storage/locations.js';
import { openRunVersions } from '../../layers/versions/run-folder.js';
import { collect, jsonLines, readCsv, readJsonFile } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

async function trainOn(labels: string[], size: number) {
  const data = await digitFolder(labels, 5);
  const { out } = await train({ data, out: scratchFolder(), backbone: 'efficientnet-lite0', pooling: 'avg', size });
  const [{ id }] = await openRunVersions(openStore(out)).list();
  return { out, id, image: join(data, 'a/0.png'), file: readFileSync(join(out, 'model.json'), 'utf8') };
}
const first = await trainOn(['a', 'b'], 32);
const second = await trainOn(['a', 'b', 'c'], 48);
const readRows = (out: string) => (out.endsWith('.csv') ? readCsv(out) : jsonLines(readFileSync(out, 'utf8')));

test("each kind of row and export has the version's id", async () => {
  const { out: model, id, image: data } = first;
  const folder = scratchFolder();
  for (const name of ['rows.csv', 'rows.jsonl', 'rows.parquet']) {
    const out = join(folder, name);
    for (const _ of [1, 2]) await predict({ model, data, out });
    const rows = name.endsWith('.parquet') ? await collect(sql({ query: `from '${out}'` })) : readRows(out);
    expect(Object.entries(rows[0]).at(-1)).toEqual(['modelVersion', id]);
  }
  const onnx = await exportModel({ model, out: join(folder, 'model.onnx') });
  const web = await exportModel({ model, web: join(folder, 'site') });
  const [exported] = await collect(predict({ model: onnx.out, data }));
  const loaded = await loadModel(model);
  onTestFinished(loaded.close);
  const carriers = [onnx, web, readJsonFile(join(web.out, 'metadata.json')), exported, await loaded.predict(data)];
  expect(carriers.map(({ modelVersion }) => modelVersion)).toEqual(Array(5).fill(id));
});

test.each(['csv', 'jsonl'])('a watch into %s follows the live version, and labels no file twice', async (format) => {
  const model = scratchFolder({ 'model.json': first.file });
  const data = scratchFolder();
  const out = join(scratchFolder(), `labels.${format}`);
  const journal = locateWatchJournal(out);
  const makeLive = (file: string) => writeFileSync(join(model, 'model.json'), file);
  const start = () => {
    const stop = new AbortController();
    const ended = predict({ model, data, out, watch: true, signal: stop.signal });
    onTestFinished(() => stop.abort());
    return () => Promise.all([stop.abort(), ended]);
  };
  const label = async (name: string) => {
    copyFileSync(first.image, join(data, name));
    await vi.waitUntil(() => existsSync(journal) && readFileSync(journal, 'utf8').includes(name), { timeout: 60_000 });
  };
  const began = new Date().toISOString();
  let stop = start();
  await label('1.png');
  makeLive(second.file);
  await label('2.png');
  makeLive('damaged');
  await label('3.png');
  await label('4.png');
  await stop();
  // As if it were killed before recording its last row, and the model then rolled back.
  writeFileSync(journal, readFileSync(journal, 'utf8').replace(/.*\n$/, ''));
  makeLive(first.file);
  stop = start();
  await label('5.png');
  await stop();

  const rows = readRows(out);
  expect(rows.map(({ origin, modelVersion }) => `${basename(origin)} ${modelVersion}`)).toEqual(
    [first, second, second, first, first].map(({ id }, at) => `${at + 1}.png ${id}`),
  );
  expect(rows.map((row) => Boolean(row.probability_c ?? row.probability.c))).toEqual([false, true, true, false, false]);
  const times = [began, ...rows.map(({ predictedAt }) => predictedAt), new Date().toISOString()];
  expect(times).toEqual(times.toSorted());
});

test("with no file, a watch goes on from an earlier release's journal, and through a new version", async () => {
  const model = scratchFolder({ 'model.json': first.file });
  const data = scratchFolder();
  const cacheDir = scratchFolder();
  const takeRow = async () => {
    for await (const { origin, modelVersion } of predict({ model, data, cacheDir, watch: true }))
      return [basename(origin), modelVersion];
  };
  for (const name of ['1.png', '2.png', '3.png']) copyFileSync(first.image, join(data, name));
  const { size, modified } = await openStore(data).stat('1.png');
  const name = digestOf(JSON.stringify([data, null, JSON.parse(first.file).head.intercepts]));
  const earlier = join(cacheDir, `watches/${name}.jsonl`);
  mkdirSync(dirname(earlier));
  writeFileSync(
    earlier,
    `${JSON.stringify({ origin: join(data, '1.png'), version: `${size} ${modified}`, bytes: 0 })}\n`,
  );
  expect(await takeRow()).toEqual(['2.png', first.id]);
  writeFileSync(join(model, 'model.json'), second.file);
  expect(await takeRow()).toEqual(['3.png', second.id]);
});

test('adding columns leaves quoted line breaks and accents as they are', () => {
  const output = new WatchOutput(join(scratchFolder({ 'a.csv': 'origin\n"é\n""b"""\nc\n' }), 'a.csv'));
  output.addColumns(output.size, ['ü', 'x,y'], () => {});
  output.close();
  expect(readFileSync(output.path, 'utf8')).toBe('origin,ü,"x,y"\n"é\n""b""",,\nc,,\n');
});
