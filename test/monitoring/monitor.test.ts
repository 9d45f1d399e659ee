import { cpSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { nameUnsureImage } from '../../layers/datasets/unsure-images.js';
import { listVersions, monitor, train } from '../../layers/index.js';
import { digestOf } from '../../layers/storage/digest.js';
import manifest from '../../package.json' with { type: 'json' };
import { cellNetwork } from '../support/cell-network.js';
import { graft, readCsv } from '../support/cli.js';
import { DRIFT_LABELS, newDigits, trainingDigits } from '../support/drift.js';
import { digit } from '../support/images.js';
import { contentOf, openReview } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';

const settings = { ...cellNetwork(), testFraction: 0.45, autoGroup: false };
const { out: model } = await train({ data: scratchFolder(await trainingDigits()), ...settings, out: scratchFolder() });
const usual = await newDigits();
const altered = await newDigits({ isAltered: true });

function check(files, options = {}) {
  return monitor({ model, data: scratchFolder(files), out: scratchFolder(), ...options });
}

function copyRun() {
  const run = join(scratchFolder(), 'run');
  cpSync(model, run, { recursive: true });
  return run;
}

test('unchanged images have no drift, an estimate of accuracy, and a report that can be passed on', async () => {
  const { out, ...result } = await check({ ...usual, '<i>bad.png': 'no image' });
  expect(result).toMatchObject({ drift: { found: false, falseAlarmRate: 0.05 }, counts: { images: 100 } });
  expect(result.accuracy.interval[0]).toBeLessThan(result.accuracy.estimate);
  expect(result.overTime).toBeUndefined();
  expect(result.skipped.map(({ origin }) => basename(origin))).toEqual(['<i>bad.png']);
  expect(JSON.parse(readFileSync(join(out, 'monitor.json'), 'utf8'))).toEqual(result);
  expect(result.graftVersion).toBe(manifest.version);
  expect(readFileSync(join(out, 'monitor.html'), 'utf8')).toContain(`Graft ${manifest.version} monitor`);
  const page = readFileSync(join(out, 'monitor.html'), 'utf8');
  for (const text of ['No drift found', 'The least usual images', 'data:image/jpeg', '&lt;b>zero', '&lt;i>bad.png'])
    expect(page).toContain(text);
  for (const text of ['What changed', '<b>zero', model, result.data, out]) expect(page).not.toContain(text);
});

test('a new mix of the classes is reported as just that', async () => {
  const two = Object.fromEntries(Object.entries(usual).filter(([name]) => /^[03]/.test(name)));
  const { stdout } = await graft(['monitor', model, scratchFolder(two), '--out', scratchFolder()]);
  expect(stdout).toContain('No drift found, but the mix of classes has changed.');
});

test("a server's sample of unsure images gets no verdict, but has images to label", async () => {
  const kept = Object.values(altered).map((file) => [nameUnsureImage(digestOf(file), 'png'), file]);
  const { drift, accuracy, toLabel, out } = await check(Object.fromEntries(kept));
  expect([drift, accuracy]).toMatchObject([{ found: false, unsureImages: kept.length }, undefined]);
  expect(toLabel.length).toBeGreaterThan(0);
  const page = readFileSync(join(out, 'monitor.html'), 'utf8');
  expect(page).toContain('No verdict on drift');
  expect(page).not.toMatch(/No drift found|within chance|no sign of a fault/);
});

test("after drift, the printed command opens the chosen images, whose labels join the run's next version", async () => {
  const run = copyRun();
  const copies = Object.fromEntries(Object.entries(altered).map(([name, file]) => [`again/${name}`, file]));
  const { drift, accuracy, toLabel, review } = await check({ ...altered, ...copies }, { model: run });
  expect([drift.found, accuracy]).toEqual([true, undefined]);
  expect(new Set(toLabel.map(({ why }) => why))).toEqual(new Set(['unusual', 'doubtful']));
  const names = toLabel.map(({ origin }) => basename(origin));
  expect(new Set(names).size).toBe(names.length);

  const [, , givenRun, data] = review.split(' ');
  const { items, decide, retrain } = await openReview({ run: givenRun, data });
  const offered = await items('useful');
  expect(offered.map(({ name }) => name).sort()).toEqual(names.toSorted());
  await decide(...offered.map(({ id, name }) => ({ id, labels: [DRIFT_LABELS[name[0]]] })));
  await retrain();
  const [first, next] = await listVersions({ run });
  expect(next.images.train).toBe(first.images.train + names.length);
});

test.each(['paths', 'file-times'])('with dates from %s, it says when the drift began', async (dates) => {
  const folder = (date: string) => (dates === 'paths' ? `${date}/` : `${date.at(-1)}/`);
  const place = (name: string, at: number) =>
    at % 2 ? [folder('2026-03-01') + name, usual[name]] : [folder('2026-03-02') + name, altered[name]];
  const data = scratchFolder(Object.fromEntries(Object.keys(usual).map(place)));
  for (const date of dates === 'paths' ? [] : ['2026-03-01', '2026-03-02'])
    for (const name of readdirSync(join(data, folder(date))))
      utimesSync(join(data, folder(date), name), new Date(date), new Date(date));
  const { overTime, groups, out } = await monitor({ model, data, out: scratchFolder() });
  expect(overTime.dates).toBe(dates);
  expect(overTime.periods.map(({ from, drift }) => [from, drift.found])).toEqual([
    ['2026-03-01', false],
    ['2026-03-02', true],
  ]);
  expect(groups.flat().filter(({ origin }) => !origin.includes(join(data, folder('2026-03-02'))))).toEqual([]);
  expect(readFileSync(join(out, 'monitor.html'), 'utf8')).toContain('The drift shows from 2026-03-02 on.');
});

test("a subject's images count as one, and keep their group in the review", async () => {
  const pairs = Object.values(usual).map((file, at) => [`p${at >> 1}-${at}.png`, file]);
  const { counts, review, out } = await check(Object.fromEntries(pairs), { groupPattern: String.raw`^(p\d+)` });
  expect(counts.compared).toBeLessThanOrEqual(50);
  expect(review).toMatch(/ --group-column group$/);
  const data = join(out, 'to-label.csv');
  const groups = readCsv(data).map(({ group }) => group);
  expect(new Set(groups).size).toBe(groups.length);
  const { items } = await openReview({ run: copyRun(), data, groupColumn: 'group' });
  expect(await items('useful')).toHaveLength(groups.length);
});

test('too few images, or too few distinct ones, are told how many are needed', async () => {
  await expect(check(Object.fromEntries(Object.entries(usual).slice(0, 12)))).rejects.toThrow(
    /needs 30 distinct images.*has 12 images\. Add at least 18/,
  );
  const one = await digit(0, 30).png().toBuffer();
  const copies = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`${at}.png`, one]));
  await expect(check(copies)).rejects.toThrow(/needs 30 distinct images.*has 40 images, but fewer are distinct/);
});

test("it replaces its own files, and writes neither over a user's nor among the images", async () => {
  const { out, data } = await check(usual);
  expect((await check(altered, { out })).drift.found).toBe(true);
  await expect(check(usual, { out: scratchFolder({ 'to-label.csv': 'mine' }) })).rejects.toThrow('would be replaced');
  await expect(monitor({ model, data, out: join(data, 'out') })).rejects.toThrow('never writes among your images');
});

test("a model with no reference gets one from its run's test images, or is told what to do", async () => {
  const run = copyRun();
  const { reference, ...earlier } = JSON.parse(readFileSync(join(run, 'model.json'), 'utf8'));
  const text = JSON.stringify({ ...earlier, formatVersion: 3 });
  writeFileSync(join(run, 'model.json'), text);
  const before = contentOf(run);
  const { drift, counts } = await check(altered, { model: run });
  expect(drift.found).toBe(true);
  expect(counts.reference).toBeLessThanOrEqual(readCsv(join(run, 'predictions.csv')).length);
  expect((await check(usual, { model: run })).drift.found).toBe(false);
  expect(contentOf(run)).toEqual(before);
  await expect(check(usual, { model: scratchFolder({ 'model.json': text }) })).rejects.toThrow('Train it again');
});
