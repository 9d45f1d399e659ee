import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import { describe, expect, test } from 'vitest';
import { evaluate, review, train } from '../../layers/index.js';
import { AWKWARD_LABELS, awkwardFiles } from '../support/awkward.js';
import { readCsv, readJsonFile } from '../support/cli.js';
import { zipOf } from '../support/downloads.js';
import { digit, digitFiles, digitFolder, pairFiles } from '../support/images.js';
import { contentOf, mislabelledFolder, openReview, png, quickRun, unlabelledFiles } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';

const LABELS = ['a', 'b', 'c'];
const data = await mislabelledFolder(LABELS, 'wrong.png', { 'train/c/twin.png': await png(1, 2) });
const run = await quickRun(data);
const pool = scratchFolder(await unlabelledFiles([0, 1, 2], 10));
const fresh = (options = {}) => openReview({ run, out: scratchFolder(), ...options });
const named = <T extends { name: string }>(items: T[], name: string) => items.find((item) => item.name === name) as T;
const testedIn = (out: string) =>
  readCsv(join(out, 'predictions.csv'))
    .map(({ origin }) => origin)
    .sort();
const headOf = (out: string) => readJsonFile(join(out, 'model.json')).head;

describe('label issues', () => {
  test('are the conflicting copies and the suspect labels, and no test image that the model gets wrong', async () => {
    const { items, decide, send } = await fresh();
    const issues = await items('issues');
    expect(named(issues, 'wrong.png')).toMatchObject({ labels: ['b'], suggested: ['a'], isOpen: true });
    expect(named(issues, 'twin.png').copies).toMatchObject([{ origin: join(data, 'train/b/2.png') }]);
    expect(issues.filter(({ isTest }) => isTest)).toEqual([]);

    await expect(decide({ id: 9999, labels: ['a'] })).rejects.toThrow('is not in this review');
    expect((await send('pictures/small/9999')).status).toBe(404);
  });

  test('are what the report points to a review for', async () => {
    const mentions = (out: string) => readFileSync(join(out, 'report.html'), 'utf8').includes('graft review');
    const scored = await evaluate({ model: run, data: join(data, 'train'), out: scratchFolder() });
    expect([mentions(run), mentions(scored.out)]).toEqual([true, false]);
  });

  test('are decided into a manifest that train reads, with the same test set and no file of the user changed', async () => {
    const before = [contentOf(data), contentOf(run)];
    const { items, decide, retrain, summary, manifest, out } = await fresh();
    const issues = await items('issues');
    await decide({ id: named(issues, 'wrong.png').id, labels: ['a'] });
    await decide({ id: named(issues, 'twin.png').id, labels: null }, { id: named(issues, '2.png').id, labels: ['b'] });
    expect(readCsv(manifest).filter(({ decision }) => decision)).toMatchObject([
      { origin: join(data, 'train/b/2.png'), label: 'b', original: 'b', decision: 'kept', step: '2' },
      { origin: join(data, 'train/b/wrong.png'), label: 'a', original: 'b', decision: 'relabelled', step: '1' },
      { origin: join(data, 'train/c/twin.png'), label: '', original: 'c', decision: 'left out', step: '2' },
    ]);
    expect(await summary()).toMatchObject({ decisions: 3, changed: 2 });

    await retrain();
    expect(await summary()).toMatchObject({
      changed: 0,
      score: { trained: 49, tested: 19 },
      change: { text: expect.stringContaining('same 19 test images') },
    });
    expect(readJsonFile(join(out, 'evaluation.json')).featurizing).toMatchObject({ computed: 0 });
    const byHand = await quickRun(manifest);
    expect([testedIn(out), testedIn(byHand)]).toEqual([testedIn(run), testedIn(run)]);
    expect(headOf(byHand)).toEqual(headOf(out));
    expect([contentOf(data), contentOf(run)]).toEqual(before);
  });

  test('can be undone one action at a time, after a restart too', async () => {
    const first = await fresh();
    const [one, two] = await first.items('issues');
    await first.decide({ id: one.id, labels: null });
    await first.decide({ id: one.id, labels: ['new'] });
    await first.undo();
    await first.decide({ id: two.id, labels: ['c'] });
    await first.close();

    const { items, undo, summary, manifest } = await fresh({ out: first.out });
    expect(await items('decided')).toMatchObject([
      { id: two.id, labels: ['c'] },
      { id: one.id, decision: 'left out' },
    ]);
    expect([await undo(), await undo(), (await summary()).earlierAction]).toEqual([[two.id], [one.id], undefined]);
    expect(readCsv(manifest).filter(({ label, original }) => label !== original)).toEqual([]);
  });

  test('take in a label that was changed in a spreadsheet meanwhile', async () => {
    const { items, decide, manifest } = await fresh();
    const [one, two] = await items('issues');
    await decide({ id: one.id, labels: null });
    const edited = readCsv(manifest).map((row) =>
      row.origin.endsWith('train/a/9.png') ? { ...row, label: 'c' } : row,
    );
    writeFileSync(manifest, stringify(edited, { header: true, bom: true, record_delimiter: 'windows' }));
    await decide({ id: two.id, labels: null });
    expect(readCsv(manifest).filter(({ decision }) => decision === 'relabelled')).toMatchObject([
      { label: 'c', original: 'a' },
    ]);
    expect(await items('decided')).toHaveLength(3);
  });
});

describe('retraining with no decision gives the same model', () => {
  const awkward = async () => join(scratchFolder({ 'set.zip': zipOf(await awkwardFiles(8)) }), 'set.zip');
  test.each([
    ["Graft's own split", () => digitFolder(LABELS, 10), {}],
    [
      "Spark's options and class weights",
      () => digitFolder(LABELS, 10),
      { regParam: 0.1, elasticNetParam: 0.5, classWeight: 'balanced', seed: 7 },
    ],
    ['groups', () => digitFolder(LABELS, 20), { groupPattern: '(\\d)\\.png' }],
    ['labels that look like formulas and numbers', () => digitFolder(['=1+1', '007', 'a,b'], 8), { multiLabel: false }],
    [`a zip with the labels ${AWKWARD_LABELS}`, awkward, {}],
    ['several labels', async () => scratchFolder(await pairFiles(48)), {}],
  ])('with %s', async (_, make, options) => {
    const own = await quickRun(await make(), options);
    const { retrain, summary, out } = await openReview({ run: own, out: scratchFolder() });
    await retrain();
    expect(testedIn(out)).toEqual(testedIn(own));
    const [before, after] = [own, out].map((folder) => readJsonFile(join(folder, 'evaluation.json')));
    expect([after.labels, after.counts.train, after.metrics.logLoss]).toEqual([
      before.labels,
      before.counts.train,
      expect.closeTo(before.metrics.logLoss, 3),
    ]);
    expect([(await summary()).change?.verdict, after.baseline.fixed, after.baseline.broken]).toEqual([
      'no clear difference',
      0,
      0,
    ]);
  });
});

describe('unlabelled images', () => {
  test('come with suggestions, and join the training set alone', async () => {
    const { items, decide, retrain, summary, out } = await fresh({ data: pool });
    const [useful, sure] = [await items('useful'), await items('sure')];
    expect([useful.length, sure.length]).toEqual([30, 30]);
    expect(sure.slice(0, 12).map(({ suggested }) => suggested)).toEqual(
      sure.slice(0, 12).map(({ name }) => [LABELS[Number(name[0])]]),
    );
    await decide(...useful.slice(0, 12).map(({ id, name }) => ({ id, labels: [LABELS[Number(name[0])]] })));
    await retrain();
    expect(await summary()).toMatchObject({ open: { pool: 18 }, score: { trained: 62 } });
    expect(testedIn(out)).toEqual(testedIn(run));
    expect((await items('useful')).map(({ isOpen }) => isOpen)).toEqual([
      ...Array(18).fill(true),
      ...Array(12).fill(false),
    ]);
  });

  test('are not offered if they are copies, least of all of a test image, or cannot be read', async () => {
    const copies = {
      'test-copy.jpg': await digit(0, 17).resize(84, 84, { kernel: 'nearest' }).jpeg().toBuffer(),
      'train-copy.png': await png(0, 1),
      'broken.png': 'text',
    };
    const { items, summary } = await fresh({ data: scratchFolder({ ...(await unlabelledFiles([0], 2)), ...copies }) });
    expect((await items('useful')).map(({ name }) => name).sort()).toEqual(['0-30.png', '0-31.png']);
    expect((await summary()).pool?.notes).toEqual([
      expect.stringContaining('1 image that would spoil the test'),
      expect.stringContaining('1 image that would add nothing'),
      expect.stringContaining('broken.png'),
    ]);
  });

  test("are not offered if they are the run's own", async () => {
    expect(await (await fresh({ data })).items('useful')).toEqual([]);
  });

  test("are not offered from a test image's group, and are warned of when they have no groups", async () => {
    const groupPattern = '(\\d)\\.png';
    const grouped = await quickRun(await digitFolder(LABELS, 20), { groupPattern });
    const tested = new Set(testedIn(grouped).map((origin) => origin.at(-5)));
    const offered = await (await openReview({ run: grouped, data: pool, groupPattern })).items('useful');
    expect([offered.length, offered.filter(({ name }) => tested.has(name.at(-5)))]).toEqual([
      3 * (10 - tested.size),
      [],
    ]);
    expect((await (await openReview({ run: grouped, data: pool })).summary()).warnings.join()).toContain(
      '--group-pattern',
    );
  });

  test('take several labels, or none', async () => {
    const [all, pairs] = [await pairFiles(64), await pairFiles(48)];
    const others = Object.entries(all).filter(([name]) => !(name in pairs));
    const { items, decide, retrain, out } = await openReview({
      run: await quickRun(scratchFolder(pairs)),
      data: scratchFolder(Object.fromEntries(others)),
    });
    const offered = await items('useful');
    expect(named(offered, '54.png').suggested).toEqual(['two', 'zero']);
    await decide(
      { id: named(offered, '54.png').id, labels: ['zero', 'two'] },
      { id: named(offered, '63.png').id, labels: [] },
    );
    await retrain();
    const trained = readCsv(join(out, 'examples.csv')).filter(({ origin }) => /\/(54|63)\.png/.test(origin));
    expect(trained.map(({ labels }) => JSON.parse(labels))).toEqual([['two', 'zero'], []]);
  });
});

describe('a review', () => {
  test('answers only the browser that opened its link, and only with images of its own', async () => {
    const notes: string[] = [];
    const { url, cookie, send, items } = await fresh({ onEvent: ({ message }) => notes.push(message) });
    const [{ id }] = await items('issues');
    expect(cookie).toMatch(/HttpOnly; SameSite=Strict/);
    expect((await send(`pictures/large/${id}`)).headers.get('Content-Type')).toBe('image/jpeg');

    for (const path of ['', 'summary', `pictures/small/${id}`, 'report.html', '../', '../guess/summary'])
      expect((await fetch(url + path)).status, path).toBe(403);
    expect((await send('undo', {}, { Origin: 'http://127.0.0.1:1' })).status).toBe(403);
    for (const path of [
      'pictures/small/9999',
      `pictures/small/${encodeURIComponent(join(pool, '0-30.png'))}`,
      'model.json',
    ])
      expect([400, 404], path).toContain((await send(path)).status);

    const [next] = /http:\S+/.exec(notes.find((note) => note?.startsWith('Another browser')) as string) as string[];
    expect([(await fetch(next)).status, (await fetch(next)).status]).toEqual([200, 403]);
  });

  test('opens a run that has no list of its examples, unless its data have changed', async () => {
    const folder = await digitFolder(LABELS, 10);
    const old = await quickRun(folder);
    rmSync(join(old, 'examples.csv'));
    const { retrain, out } = await openReview({ run: old, out: scratchFolder() });
    await retrain();
    expect(testedIn(out)).toEqual(testedIn(old));
    writeFileSync(join(folder, 'a/more.png'), await png(0, 40));
    await expect(review({ run: old })).rejects.toThrow('Run the same "graft train" again');
  });

  test('keeps its decisions when retraining fails', async () => {
    // No other folder has these images, so they cannot be found again.
    const folder = scratchFolder(await digitFiles(['a', 'b'], 8, 42));
    const { items, decide, retrain, summary, manifest } = await openReview({ run: await quickRun(folder), data: pool });
    await decide({ id: (await items('useful'))[0].id, labels: ['a'] });
    const saved = readFileSync(manifest, 'utf8');
    rmSync(folder, { recursive: true });
    await expect(retrain()).rejects.toThrow(basename(folder));
    expect([readFileSync(manifest, 'utf8'), (await summary()).decisions]).toEqual([saved, 1]);
  });

  test("refuses a place that would change the user's files, and what is no training run", async () => {
    const foreign = scratchFolder({ 'labels.csv': 'file,label\na.png,cat\n' });
    const scored = (await evaluate({ model: run, data: join(data, 'test'), out: scratchFolder() })).out;
    await expect(review({ run, out: foreign })).rejects.toThrow('is not from a review');
    await expect(review({ run, out: join(data, 'review') })).rejects.toThrow('inside');
    await expect(review({ run, data: pool, out: join(pool, 'review') })).rejects.toThrow('inside');
    for (const out of [run, join(run, 'review')])
      expect(await openReview({ run, out })).toMatchObject({ out: run, manifest: join(run, 'review/labels.csv') });
    await expect(review({ run: scored })).rejects.toThrow('only scores a model');
    await expect(review({ run: data })).rejects.toThrow('There is no run');
    expect([existsSync(join(data, 'review')), existsSync(join(pool, 'review'))]).toEqual([false, false]);
  });

  test('warns when the run has been trained again, and tests on images that were decided', async () => {
    const folder = await digitFolder(LABELS, 10);
    const own = await quickRun(folder);
    const first = await openReview({ run: own, data: pool });
    await first.decide(...(await first.items('useful')).slice(0, 24).map(({ id }) => ({ id, labels: ['a'] })));
    await first.close();
    const pooled = readCsv(first.manifest).map(({ origin, label }) => ({ origin, label }));
    const manifest = join(scratchFolder({ 'all.csv': stringify(pooled, { header: true }) }), 'all.csv');
    await train({ data: manifest, size: 96, out: own, force: true });
    expect((await (await openReview({ run: own })).summary()).warnings.join()).toContain('its score may be too high');
  });
});
