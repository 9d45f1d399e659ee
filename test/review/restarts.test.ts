import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { review } from '../../layers/index.js';
import { readCsv } from '../support/cli.js';
import { digitFiles, digitFolder } from '../support/images.js';
import { copyOf, openReview, projectPlace, quickRun, unlabelledFiles } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const trainedIn = (run: string) => readCsv(join(run, 'examples.csv'));

test("a folder's review opens after its only label is undone, and offers every image of a test group", async () => {
  const data = scratchFolder(await unlabelledFiles([0, 1, 2], 10));
  const options = {
    data,
    out: scratchFolder(),
    classes: ['a', 'b'],
    groupPattern: '-(\\d+)',
    backbone: 'efficientnet-lite0',
  };
  const first = await openReview(options);
  const tests = (await first.items('useful')).filter(({ isTest }) => isTest);
  await first.decide({ id: tests[0].id, labels: ['a'] });
  await first.undo();
  const second = await openReview(options);
  await second.decide({ id: (await second.items('useful')).find(({ isTest }) => isTest).id, labels: ['a'] });
  const offered = await (await openReview(options)).items('useful');
  expect([offered.length, offered.filter(({ isTest }) => isTest).length]).toEqual([30, tests.length]);
});

test('a run with no test set is reviewed and retrained', async () => {
  const run = await quickRun(await digitFolder(['a', 'b'], 8), { testFraction: 0, size: 32 });
  const { decide, retrain, summary } = await openReview({ run });
  await decide({ id: 0, labels: null });
  await retrain();
  expect(await summary()).toMatchObject({ changed: 0, score: { trained: 15, tested: 15 } });
});

test('a run that is trained again on other images is reviewed with those alone', async () => {
  const run = await quickRun(await digitFolder(['a', 'b'], 8), { size: 32 });
  const first = await openReview({ run });
  await first.decide({ id: 0, labels: ['b'] });
  const others = scratchFolder(await digitFiles(['x', 'y'], 8, 20));
  await quickRun(others, { out: run, size: 32, force: true });
  for (const { summary, manifest } of [first, await openReview({ run })]) {
    const { labels, decisions, notices } = await summary();
    expect([labels.slice(0, 2), decisions, notices]).toEqual([['x', 'y'], 0, [expect.stringContaining('are kept')]]);
    expect(readCsv(manifest).map(({ origin }) => origin.startsWith(others))).toEqual(Array(16).fill(true));
  }
});

test('two copies are merged, no training uses an unsettled image, and an edited split is obeyed', async () => {
  const mine = projectPlace();
  cpSync(await digitFolder(['a', 'b'], 10), join(mine, 'photos'), { recursive: true });
  const run = await quickRun(join(mine, 'photos'), { out: join(mine, 'run'), size: 32 });
  const merge = join(copyOf(mine), 'run');
  await expect(review({ run, merge })).rejects.toThrow('has no review');
  const [first, other] = [await openReview({ run }), await openReview({ run: merge })];
  const [one, two, three] = (await first.items('all')).filter(({ isTest }) => !isTest);
  await first.decide({ id: one.id, labels: ['a'] });
  await other.decide({ id: one.id, labels: ['b'] }, { id: two.id, labels: null });

  const { items, decide, summary, manifest } = await openReview({ run, merge });
  expect(await items('unsettled')).toMatchObject([
    { origin: one.origin, sides: [{ labels: ['a'] }, { labels: ['b'], source: expect.stringContaining(merge) }] },
  ]);
  const rows = readCsv(manifest).map((row) => (row.origin === three.origin ? { ...row, split: 'test' } : row));
  writeFileSync(manifest, stringify(rows, { header: true }));
  const trained = trainedIn(await quickRun(manifest, { size: 32 }));
  expect([trained.length, trained.find(({ origin }) => origin === three.origin).split]).toEqual([18, 'test']);
  expect(trainedIn(await quickRun(join(mine, 'photos'), { out: run, size: 32, force: true }))).toHaveLength(18);
  await decide({ id: one.id, labels: ['b'] });
  expect(await summary()).toMatchObject({ decisions: 2, open: { unsettled: 0 } });
  expect(await (await openReview({ run, merge })).items('unsettled')).toEqual([]);
});

test('a review of release 33b7a77 opens whole, with all that undo can take back', async () => {
  const project = copyOf(packagePath('test/fixtures/stored/33b7a77'));
  const run = join(project, 'built-in');
  cpSync(packagePath('test/fixtures/stored/33b7a77-review'), join(run, 'review'), { recursive: true });
  for (const name of readdirSync(run, { recursive: true, encoding: 'utf8' }).filter((each) => each.includes('.')))
    writeFileSync(join(run, name), readFileSync(join(run, name), 'utf8').replaceAll('/former/project', project));
  const seen = [];
  for (let start = 0; start < 3; start++) {
    const { items, undo } = await openReview({ run, cacheDir: join(project, 'cache') });
    seen.push((await items('decided')).map(({ labels }) => labels));
    if (start < 2) await undo();
  }
  expect(seen).toEqual([[['second'], undefined], [['first'], undefined], []]);
});
