import { readdirSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { predict, review, train, zeroShot } from '../../layers/index.js';
import { textCheckpointFolder } from '../support/checkpoints.js';
import { collect, readJsonFile } from '../support/cli.js';
import { openReview, unlabelledFiles } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const files = await unlabelledFiles([0, 1], 20);
const CLASSES = ['ant', 'bee'];
const truthOf = ({ id, origin }) => ({ id, labels: [CLASSES[Number(basename(origin)[0])]] });

test('with no network that reads names, a fifth is drawn for testing, and stays so after a move', async () => {
  const project = scratchFolder(
    Object.fromEntries(Object.entries(files).map(([name, file]) => [`here/photos/${name}`, file])),
  );
  const optionsIn = (folder: string) => ({
    data: join(project, folder, 'photos'),
    out: join(project, folder, 'run'),
    classes: CLASSES,
  });
  const first = await openReview(optionsIn('here'));
  const items = await first.items('useful');
  expect([items.length, items.filter(({ suggested }) => suggested), await first.items('sure')]).toEqual([40, [], []]);
  expect(
    items
      .slice(0, 10)
      .map(({ isTest }) => Number(isTest))
      .join(''),
  ).toBe('0000100001');

  await expect(first.retrain()).rejects.toThrow('two or more classes');
  await first.decide(
    ...items
      .slice(0, 20)
      .filter(({ isTest }) => !isTest)
      .map(truthOf),
  );
  await expect(first.retrain()).rejects.toThrow('Label the test images too');
  await first.decide(truthOf(items[4]));
  await first.retrain();
  const { score, warnings } = await first.summary();
  expect([score.trained, score.tested, warnings.join()]).toEqual([16, 1, expect.not.stringContaining('relabelled')]);
  const open = (await first.items('useful')).filter(({ isOpen }) => isOpen);
  expect(open.map(({ suggested }) => suggested)).toEqual(
    open.map((item) => (item.isTest ? undefined : truthOf(item).labels)),
  );

  renameSync(join(project, 'here'), join(project, 'there'));
  const second = await openReview(optionsIn('there'));
  const testNames = (some) =>
    some
      .filter(({ isTest }) => isTest)
      .map(({ origin }) => basename(origin))
      .sort();
  expect(testNames(await second.items('useful'))).toEqual(testNames(items));
  expect(await second.summary()).toMatchObject({ decisions: 17, changed: 0, score });
});

test('names give the first suggestions and a search by words, and enter the trained model', async () => {
  const [data, backbone, out] = [scratchFolder(files), textCheckpointFolder(), scratchFolder()];
  const joined = `efficientnet-lite0+${backbone}`;
  const classes = [...CLASSES, 'fly'];
  const { out: model } = await zeroShot({ classes, backbone, out: scratchFolder() });
  const rows = new Map((await collect(predict({ model, data }))).map((row) => [row.origin, row]));
  const { items, decide, retrain, summary } = await openReview({ data, classes, backbone: joined, out });
  const offered = await items('useful');
  expect(offered.map(({ likeliest }) => likeliest?.[0].probability)).toEqual(
    offered.map(({ origin, isTest }) =>
      isTest ? undefined : expect.closeTo(Math.max(...Object.values(rows.get(origin).probability)), 3),
    ),
  );

  const { out: byWord } = await zeroShot({
    classes: { a: 'fly', b: 'ant' },
    multiLabel: true,
    backbone,
    out: scratchFolder(),
  });
  const logits = new Map(
    (await collect(predict({ model: byWord, data }))).map((row) => [row.origin, row.rawPrediction[0]]),
  );
  const found = await items('useful', { words: 'fly' });
  expect(found.map(({ origin }) => origin)).toEqual(
    offered
      .filter(({ isTest }) => !isTest)
      .map(({ origin }) => origin)
      .sort((a, b) => logits.get(b) - logits.get(a)),
  );

  await decide(...offered.map(truthOf));
  await retrain();
  const plain = await train({ data: join(out, 'labels.csv'), backbone: joined, out: scratchFolder() });
  const [withNames, without] = [out, plain.out].map((folder) => readJsonFile(join(folder, 'model.json')));
  expect([(await summary()).score.value, withNames.networks]).toEqual([1, without.networks]);
  // No image is a fly, but the name still stands for that class.
  expect([withNames.labels, without.labels]).toEqual([classes, CLASSES]);

  const ofRun = await openReview({ run: out });
  await ofRun.retrain();
  expect([ofRun.out, readJsonFile(join(out, 'model.json'))]).toEqual([out, withNames]);
});

test('each writing of folders has the labels of its time', async () => {
  const out = scratchFolder();
  const { items, decide, writeFolders } = await openReview({ data: scratchFolder(files), classes: CLASSES, out });
  await expect(writeFolders()).rejects.toThrow('No image has a label');
  const [{ id }] = await items('useful');
  for (const label of ['ant', '../bee']) {
    await decide({ id, labels: [label] });
    await writeFolders();
  }
  expect(readdirSync(out).sort()).toEqual(['decisions.jsonl', 'labels.csv', 'review-images.csv', 'sorted', 'sorted-2']);
  const classesIn = (folder: string) => readdirSync(join(out, folder)).filter((name) => !name.startsWith('.'));
  expect([classesIn('sorted'), classesIn('sorted-2')]).toEqual([['ant'], [expect.stringContaining('bee')]]);
});

test.each([
  [{ out: undefined }, '--classes and --out'],
  [{ run: 'runs/a' }, 'has its own classes'],
  [{ classes: 'ant' }, 'names 1 class'],
])('%j is refused', async (options, message) => {
  await expect(
    review({ data: scratchFolder(files), classes: CLASSES, out: scratchFolder(), ...options }),
  ).rejects.toThrow(message);
});
