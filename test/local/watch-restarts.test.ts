import { appendFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test, vi } from 'vitest';
import { listFiles } from '../../layers/datasets/listing.js';
import { predict } from '../../layers/index.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { RAW_PIXELS } from '../support/onnx-metadata.js';
import { scratchFolder } from '../support/scratch.js';

const graph = new Graph();
const means = graph.node('GlobalAveragePool', [graph.input('x', 'float32', ['batch', 3, 8, 8])]);
graph.output('y', graph.node('Flatten', [means]));
const model = join(scratchFolder({ 'net.onnx': graph.toBytes(RAW_PIXELS) }), 'net.onnx');
const labels = ['-1', 'grün', 'a;b'];

const picture = await sharp({ create: { width: 8, height: 8, channels: 3, background: '#030200' } })
  .png()
  .toBuffer();
const NAMES = ['a.png', 'b, c.png', 'd.png', 'é.png'];
const folderOf = (names: readonly string[]) => scratchFolder(Object.fromEntries(names.map((name) => [name, picture])));
const data = folderOf(NAMES);

const FORMATS = ['csv', 'jsonl'];
const journalOf = (out: string) => join(dirname(out), `.${basename(out)}.graft-watch`);
const read = (path: string) => (existsSync(path) ? readFileSync(path, 'utf8') : '');
const linesOf = (text: string) => text.match(/.*\n/g) ?? [];
const timeless = (text: string) => text.replace(/\d{4}-\d\d-\d\dT[\d:.]{12}Z/g, 'TIME');
const fresh = (format: string) => join(scratchFolder(), `labels.${format}`);

/** Watches until the last image has a row. Gives the message of a refusal. */
async function watch(out: string, options = {}) {
  const stop = new AbortController();
  const [notes, refusals]: string[][] = [[], []];
  const onEvent = (event) => void notes.push(event.message);
  const ended = predict({ model, labels, data, out, watch: true, signal: stop.signal, onEvent, ...options }).catch(
    (error) => refusals.push(error.message),
  );
  const isDone = () => notes.includes(`Watching ${data}`) && /é\.png.*\n/.test(read(journalOf(out)));
  await vi.waitUntil(() => refusals[0] ?? isDone(), { timeout: 60_000, interval: 50 }).finally(() => stop.abort());
  await ended;
  return refusals[0];
}

/** What a whole watch writes, as the steps in the order that it takes them. */
async function historyOf(format: string) {
  const out = fresh(format);
  await watch(out);
  const [rows, [first, ...entries]] = [linesOf(read(out)), linesOf(read(journalOf(out)))];
  const steps = entries.flatMap((entry, at) => [{ row: rows[at] }, { entry }]);
  return { whole: read(out), steps: [{ entry: first }, ...steps] as { row?: string; entry?: string }[] };
}
const histories = Object.fromEntries(await Promise.all(FORMATS.map(async (each) => [each, await historyOf(each)])));

/** The files that a watch leaves if it is killed `share` of the way through a step. */
function killedAt(format: string, step: number, share: number) {
  const out = fresh(format);
  for (const [at, { row, entry }] of histories[format].steps.slice(0, step + 1).entries()) {
    const bytes = Buffer.from(row ?? entry);
    appendFileSync(row ? out : journalOf(out), bytes.subarray(0, at < step ? undefined : share * bytes.length));
  }
  return out;
}

const kills = fc.constantFrom(...FORMATS).chain((format) =>
  fc.record({
    format: fc.constant(format),
    // Until its first line is whole, nothing shows that a file is Graft's.
    step: fc.integer({ min: 2, max: histories[format].steps.length - 1 }),
    share: fc.oneof(
      fc.constantFrom(0, 1),
      fc.nat(100).map((percent) => percent / 100),
    ),
  }),
);

// A watch waits a second for files to be still, so the cases run side by side.
const forSamples = <T>(cases: fc.Arbitrary<T>, check: (each: T) => Promise<void>) =>
  Promise.all(fc.sample(cases, { seed: 1, numRuns: 40 }).map(check));

test('a watch killed at any point ends with each row once', async () => {
  await forSamples(kills, async (kill) => {
    const out = killedAt(kill.format, kill.step, kill.share);
    const refusal = await watch(out);
    expect([refusal, timeless(read(out))], JSON.stringify(kill)).toEqual([
      undefined,
      timeless(histories[kill.format].whole),
    ]);
  });
});

test('a watch killed and then edited at any point keeps the edit and repeats no row', async () => {
  const edits = fc.record({
    at: fc.nat(100),
    removed: fc.constantFrom(0, 0, 1, 40),
    added: fc.constantFrom('X', '\n', 'by hand,1\n', '{"origin":"by hand"}\n'),
  });
  await forSamples(fc.tuple(kills, edits), async ([kill, { at, removed, added }]) => {
    const out = killedAt(kill.format, kill.step, kill.share);
    const before = read(out);
    const place = Math.round((before.length * at) / 100);
    const edited = before.slice(0, place) + added + before.slice(place + removed);
    writeFileSync(out, edited);
    const refusal = await watch(out);
    const [after, label] = [read(out), JSON.stringify([kill, at, removed, added])];
    if (refusal) expect([after, refusal], label).toEqual([edited, expect.stringContaining('another --out')]);
    // An unrecorded row is made again, at a later time.
    for (const line of linesOf(timeless(edited))) expect(timeless(after), label).toContain(line);
    for (const name of NAMES) expect(after.split(`/${name}`).length, label).toBeLessThanOrEqual(2);
  });
});

test.each(FORMATS)('in %s, a row added by hand stays, even one for an image that waits', async (format) => {
  const waiting = join(data, 'é.png');
  for (const row of ['mine,1\n', 'half a ro', `${waiting},mine\n`, `{"origin":${JSON.stringify(waiting)},"a":1}\n`]) {
    const out = killedAt(format, 4, 1);
    appendFileSync(out, row);
    const before = read(out);
    expect(await watch(out)).toContain('is not as the watch left it');
    expect(read(out)).toBe(before);
  }
});

test('a row added while the watch runs stays', async () => {
  const out = killedAt('csv', 4, 1);
  const before = read(out);
  const onEvent = (event) => void (event.message?.startsWith('Watching') && appendFileSync(out, 'mine,1\n'));
  expect(await watch(out, { onEvent })).toContain('is not as the watch left it');
  expect(read(out)).toBe(`${before}mine,1\n`);
});

test.each(FORMATS)("in %s, a batch predict's rows stay", async (format) => {
  const out = killedAt(format, 4, 1);
  await expect(predict({ model, labels, data, out })).rejects.toThrow('holds the rows of a watch');
  rmSync(out);
  await predict({ model, labels, data, out });
  const batch = read(out);
  expect(await watch(out)).toContain('Move it, or choose another --out');
  expect(read(out)).toBe(batch);
});

test.each(FORMATS)("in %s, another model's rows are refused", async (format) => {
  const out = killedAt(format, 4, 1);
  const before = read(out);
  expect(await watch(out, { labels: ['x', 'y', 'z'] })).toMatch(/columns of another model.*Choose another --out/);
  expect(read(out)).toBe(before);
});

const STAMPS = /,modelVersion,predictedAt|,[0-9a-f]{16},[^,\n]+Z|,"modelVersion".*Z"/;

/** What an earlier release left, with the quoting of its day, when it was killed before recording its second row. */
function fromEarlierRelease(format: string) {
  const out = fresh(format);
  const stamped = linesOf(histories[format].whole.replace('"probability_a;b"', 'probability_a;b'));
  const lines = stamped.map((line) => line.replace(STAMPS, ''));
  const [header, row, unrecorded] = format === 'csv' ? lines : ['', ...lines];
  const { size, mtimeMs } = statSync(join(data, 'a.png'));
  const entries = [
    { formatVersion: 1, bytes: 0 },
    { bytes: Buffer.byteLength(header) },
    { origin: join(data, 'a.png'), version: `${size} ${mtimeMs}`, bytes: Buffer.byteLength(header + row) },
  ];
  writeFileSync(out, header + row + unrecorded);
  writeFileSync(journalOf(out), entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''));
  const resumed = format === 'csv' ? stamped.with(1, row.replace('\n', ',,\n')) : stamped.with(0, row);
  return { out, recorded: header + row, resumed: timeless(resumed.join('')) };
}

test.each(FORMATS)('in %s, the output of an earlier release goes on, and its rows name no version', async (format) => {
  const { out, resumed } = fromEarlierRelease(format);
  expect([await watch(out), timeless(read(out))]).toEqual([undefined, resumed]);
});

test.each(['before', 'after'])('a watch that is killed just %s its columns are added goes on', async (moment) => {
  const { out, recorded, resumed } = fromEarlierRelease('csv');
  await watch(out);
  const entries = linesOf(read(journalOf(out)));
  writeFileSync(journalOf(out), entries.slice(0, entries.findIndex((line) => line.includes('widened')) + 1).join(''));
  writeFileSync(out, moment === 'before' ? recorded : linesOf(read(out)).slice(0, 2).join(''));
  expect([await watch(out), timeless(read(out))]).toEqual([undefined, resumed]);
});

test("a watch's scan outlives a subfolder that vanishes at any moment", async () => {
  const counts = new Set<number>();
  for (let turns = 0; turns < 60; turns++) {
    const folder = folderOf(['a/1.png', 'b/1.png', 'b/c/1.png', 'b/d/1.png', 'e/1.png']);
    const scan = listFiles(folder, { seed: 0 }, true);
    for (let turn = 0; turn < turns; turn++) await undefined;
    rmSync(join(folder, 'b'), { recursive: true });
    const keys = (await scan).files.filter(({ size }) => size > 0).map(({ key }) => key);
    expect(keys).toEqual(expect.arrayContaining(['a/1.png', 'e/1.png']));
    counts.add(keys.length);
  }
  expect([...counts]).toEqual([2, 3, 4, 5]);
});
