import { copyFileSync, existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { HeldBackError } from '../../layers/errors.js';
import { saveOriginals } from '../../layers/review/originals.js';
import { openStore } from '../../layers/storage/locations.js';
import { openRunVersions } from '../../layers/versions/run-folder.js';
import { readCsv } from '../support/cli.js';
import { digitFolder } from '../support/images.js';
import { copyOf, openReview, png, quickRun, trainedProject, unlabelledFiles } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const original = await trainedProject();
const versionsOf = (run: string) => openRunVersions(openStore(run));
const idOf = (items: { id: number; origin: string }[], end: string) =>
  items.find(({ origin }) => origin.endsWith(end)).id;
const trainedAs = (run: string, ...ends: string[]) => {
  const rows = readCsv(join(run, 'examples.csv'));
  return ends.map((end) => rows.filter(({ origin }) => origin.endsWith(end)).map(({ label }) => label));
};
const DECIDED = ['wrong.png', 'train/a/1.png', '2-30.png'];

/** A review that has relabelled one image, left one out, added one, and retrained. */
async function retrained() {
  const project = copyOf(original);
  const run = join(project, 'runs/first');
  const open = () => openReview({ run, data: join(project, 'new') });
  const page = await open();
  const images = [...(await page.items('all')), ...(await page.items('useful'))];
  for (const [at, labels] of [['a'], null, ['c']].entries())
    await page.decide({ id: idOf(images, DECIDED[at]), labels });
  await page.retrain();
  return { project, run, open, page, photos: join(project, 'photos') };
}

test('a retrain is the live version of the run, and undo reaches the original labels after it and a restart', async () => {
  const { run, open, page } = await retrained();
  const [first, second] = await versionsOf(run).list();
  expect(second).toMatchObject({ live: true, comparedWith: first.id, verdict: 'no clear difference' });
  expect([trainedAs(run, ...DECIDED), existsSync(join(run, 'review/model.json'))]).toEqual([[['a'], [], ['c']], false]);
  expect((await page.summary()).change.text).toContain(`No clear difference from version ${first.id}`);

  const again = await open();
  expect((await again.items('decided')).map(({ original, decision }) => [original, decision])).toEqual([
    [undefined, 'added'],
    [['a'], 'left out'],
    [['b'], 'relabelled'],
  ]);
  for (const _ of DECIDED) await again.undo();

  const last = await open();
  expect(await last.summary()).toMatchObject({ decisions: 0, changed: 3, open: { pool: 6 } });
  await last.retrain();
  expect((await versionsOf(run).list()).map(({ live }) => live)).toEqual([true, false]);
});

test('an open review follows a training and a rollback, and its images keep their ids', async () => {
  const { run, page, photos } = await retrained();
  const decided = async () => (await page.items('decided')).map(({ id, labels, original }) => [id, labels, original]);
  const before = await decided();
  writeFileSync(join(photos, 'train/a/00-more.png'), await png(0, 45));
  await quickRun(photos, { out: run });
  expect(trainedAs(run, ...DECIDED, 'more.png')).toEqual([['a'], [], ['c'], ['a']]);
  expect([await decided(), await page.items('all', { name: 'more' })]).toMatchObject([before, [{ labels: ['a'] }]]);
  expect(await page.summary()).toMatchObject({ changed: 0, score: { trained: 50, tested: 19 } });

  await versionsOf(run).rollBack((await versionsOf(run).list())[0].id);
  expect([await decided(), await page.items('all', { name: 'more' })]).toEqual([before, []]);
  expect(await page.summary()).toMatchObject({ changed: 3, score: { trained: 49, tested: 19 } });
});

test('training again finds decided images that were renamed or copied into the data, and brings back no lost class', async () => {
  const { project, run, photos } = await retrained();
  renameSync(join(photos, 'train/b/wrong.png'), join(photos, 'train/c/moved.png'));
  copyFileSync(join(project, 'new/2-30.png'), join(photos, 'train/b/copied.png'));
  await quickRun(photos, { out: run });
  expect(trainedAs(run, 'moved.png', 'copied.png', '2-30.png')).toEqual([['a'], ['c'], []]);

  for (const path of ['train/c', 'test/c', 'train/b/copied.png']) rmSync(join(photos, path), { recursive: true });
  const refusal = await quickRun(photos, { out: run }).catch((error) => error);
  expect([refusal instanceof HeldBackError, refusal.message]).toEqual([true, expect.stringContaining('It lacks "c"')]);
});

test('a retrain that is held back says how to make it live, after a restart too', async () => {
  const run = await quickRun(await digitFolder(['a', 'b', 'c'], 8));
  const notes: string[] = [];
  const first = await openReview({ run, onEvent: ({ message }) => notes.push(message) });
  await first.decide(...(await first.items('all', { label: 'c' })).map(({ id }) => ({ id, labels: null })));
  await first.retrain();
  const [live, held] = await versionsOf(run).list();
  const advice = new RegExp(`is held back.*It lacks "c".*graft rollback .* ${held.id}$`);
  const { summary } = await openReview({ run });
  expect([live.live, notes.at(-1), (await summary()).heldBack]).toEqual([
    true,
    expect.stringMatching(advice),
    expect.stringMatching(advice),
  ]);
  await versionsOf(run).rollBack(held.id);
  expect([(await summary()).heldBack, (await summary()).decisions]).toEqual([undefined, 8]);
});

test("a folder's review adds versions to --out, and a review of that run has the same labels", async () => {
  const options = { data: scratchFolder(await unlabelledFiles([0, 1], 20)), out: scratchFolder(), classes: ['0', '1'] };
  const first = await openReview({ ...options, backbone: 'efficientnet-lite0' });
  const offered = (await first.items('useful')).map(({ id, name }) => ({ id, labels: [name[0]] }));
  for (const start of [0, 15]) {
    await first.decide(...offered.slice(start, start + 15));
    await first.retrain();
  }
  expect((await versionsOf(options.out).list()).map(({ live }) => live)).toEqual([false, true]);

  const ofRun = await openReview({ run: options.out });
  expect([ofRun.manifest, (await ofRun.undo()).length]).toEqual([first.manifest, 15]);
  expect(await first.summary()).toMatchObject({ decisions: 15, changed: 15, open: { pool: 25 } });
});

test("a version's originals are right when its examples are uploaded copies", async () => {
  const [twin, added] = ['1', '2'].map((digit) => digit.repeat(32));
  const examples = [
    `s3://b/a/kept.png,a,train,${twin}`,
    `s3://b/b/fixed.png,a,train,${twin}`,
    `s3://b/new.png,b,test,${added}`,
  ];
  const folder = scratchFolder({ 'examples.csv': ['origin,label,split,digest', ...examples].join('\n') });
  const row = (origin: string, digest: string, original?: string[], labels?: string[]) => ({
    ...{ origin, digest, original, isTest: false },
    decision: { labels },
  });
  await saveOriginals(openStore(folder), [
    row('/p/c/out.png', twin, ['c']),
    row('/p/b/fixed.png', twin, ['b'], ['a']),
    row('/new.png', added, undefined, ['b']),
  ]);
  expect(readCsv(join(folder, 'original-labels.csv')).map(({ origin, labels }) => basename(origin) + labels)).toEqual([
    'kept.png["a"]',
    'fixed.png["b"]',
    'out.png["c"]',
  ]);
});
