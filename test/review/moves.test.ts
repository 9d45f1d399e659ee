import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { parseRequest } from '../../layers/contracts/requests.js';
import { openCache } from '../../layers/features/open-cache.js';
import { openWeightStore } from '../../layers/features/open-weight-store.js';
import { predict, review } from '../../layers/index.js';
import { loadModel, versionOf } from '../../layers/models/model.js';
import { Session } from '../../layers/review/session.js';
import { openStore } from '../../layers/storage/locations.js';
import { openRunVersions } from '../../layers/versions/run-folder.js';
import { collect, readCsv } from '../support/cli.js';
import { zipOf } from '../support/downloads.js';
import { digitFiles } from '../support/images.js';
import { contentOf, copyOf, openReview, png, projectPlace, quickRun, trainedProject } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const runOf = (project: string) => join(project, 'runs/first');
const named = <T extends { name: string }>(items: T[], name: string) => items.find((item) => item.name === name) as T;
const labelsIn = (run: string, project: string) =>
  Object.fromEntries(readCsv(join(run, 'examples.csv')).map(({ origin, label }) => [relative(project, origin), label]));

function move(from: string, to = projectPlace()) {
  mkdirSync(dirname(to), { recursive: true });
  renameSync(from, to);
  return to;
}

const original = await trainedProject();

/** A project of its own, in which one label is corrected and one added. */
async function reviewed() {
  const project = copyOf(original);
  const { items, decide, close } = await openReview({ run: runOf(project), data: join(project, 'new') });
  await decide({ id: named(await items('issues'), 'wrong.png').id, labels: ['a'] });
  await decide({ id: named(await items('useful'), '2-30.png').id, labels: ['c'] });
  await close();
  return project;
}

describe('a review keeps its decisions, and retrains on them, when', () => {
  const within = (project: string, from: string, to: string) => move(join(project, from), join(project, to));
  test.each<[string, (project: string) => { project?: string; data?: string; wrong?: string; added?: string }]>([
    ['the project is moved', (project) => ({ project: move(project) })],
    ['the project is copied, and the original stays', (project) => ({ project: copyOf(project) })],
    [
      'the images are renamed beside the run',
      (project) => ({ wrong: `${within(project, 'photos', 'pictures')}/train/b/wrong.png` }),
    ],
    [
      "a class's folder is renamed",
      (project) => ({ wrong: `${within(project, 'photos/train/b', 'photos/train/bee')}/wrong.png` }),
    ],
    [
      'the images alone are moved, and their new folder is given',
      (project) => {
        const data = move(join(project, 'photos'));
        return { data, wrong: join(data, 'train/b/wrong.png') };
      },
    ],
    [
      'files are renamed, and another takes the name of one',
      (project) => {
        const wrong = within(project, 'photos/train/b/wrong.png', 'photos/train/a/right.png');
        within(project, 'photos/train/b/3.png', 'photos/train/b/wrong.png');
        return { wrong, added: within(project, 'new/2-30.png', 'new/two.png') };
      },
    ],
  ])('%s', async (_, change) => {
    const before = await reviewed();
    const { project = before, data, ...paths } = change(before);
    const { wrong = join(project, 'photos/train/b/wrong.png'), added = join(project, 'new/2-30.png') } = paths;
    const { items, retrain, summary, out } = await openReview({ run: runOf(project), data });
    expect(await items('decided')).toMatchObject([
      { origin: added, labels: ['c'] },
      { origin: wrong, labels: ['a'], original: ['b'], reasons: [expect.any(String)] },
    ]);
    await retrain();
    expect(await summary()).toMatchObject({
      warnings: [],
      score: { trained: 50 },
      change: { text: expect.stringContaining('same 19 test images') },
    });
    expect(labelsIn(out, project)).toMatchObject({ [relative(project, wrong)]: 'a', [relative(project, added)]: 'c' });
  });
});

test("after a move, train reads a review's labels and a run's examples", async () => {
  const project = move(await reviewed());
  const [fromLabels, fromExamples] = [
    labelsIn(await quickRun(join(runOf(project), 'review/labels.csv')), project),
    labelsIn(await quickRun(join(runOf(project), 'examples.csv')), project),
  ];
  expect(fromExamples).toEqual(labelsIn(runOf(original), original));
  expect(fromLabels).toEqual({ ...fromExamples, 'photos/train/b/wrong.png': 'a', 'new/2-30.png': 'c' });
});

test("a copy uses the original's images only for a folder that was not copied", async () => {
  const [project, copy] = [await reviewed(), projectPlace()];
  cpSync(runOf(project), runOf(copy), { recursive: true });
  cpSync(join(project, 'photos'), join(copy, 'photos'), { recursive: true });
  const decided = await (await openReview({ run: runOf(copy) })).items('decided');
  expect(decided.map(({ origin, problem }) => problem ?? origin)).toEqual([
    join(project, 'new/2-30.png'),
    join(copy, 'photos/train/b/wrong.png'),
  ]);
});

test('the images of an archive follow a move too', async () => {
  const before = scratchFolder({ 'home/work/project/set.zip': zipOf(await digitFiles(['a', 'b'], 8)) });
  const project = join(before, 'home/work/project');
  await quickRun(join(project, 'set.zip'), { out: runOf(project), size: 32 });
  const after = move(project);
  const all = await (await openReview({ run: runOf(after) })).items('all');
  expect(all.map(({ origin, problem }) => problem ?? origin.split('!')[0])).toEqual(
    Array(16).fill(join(after, 'set.zip')),
  );
});

test('other images under the same names are not taken for those of the run', async () => {
  const project = await trainedProject();
  const data = move(join(project, 'photos'));
  for (const [path] of contentOf(data)) writeFileSync(path, await png(7, 1));
  await expect(review({ run: runOf(project), data })).rejects.toThrow('are gone');
});

describe('a run and a review of release 3f24ffe open whole', () => {
  const stored = (written: (project: string) => string) => {
    const project = copyOf(packagePath('test/fixtures/stored/3f24ffe-review'));
    move(join(project, 'run'), runOf(project));
    for (const name of readdirSync(runOf(project), { recursive: true, encoding: 'utf8' })) {
      const path = join(runOf(project), name);
      if (name.includes('.'))
        writeFileSync(path, readFileSync(path, 'utf8').replaceAll('/former/project', written(project)));
    }
    return project;
  };
  const inPlace = () => stored((project) => project);
  test.each([
    ['in place', inPlace],
    ['moved', () => move(inPlace())],
    ['copied', () => copyOf(inPlace())],
    ['from another system', () => stored(() => 'C:/Users/ana/project')],
  ])('%s', async (_, make) => {
    const project = make();
    const expected = { 'photos/train/b/twin.png': 'a', 'new/1.png': 'b', 'photos/test/b/7.png': 'b' };
    expect(labelsIn(await quickRun(join(runOf(project), 'review/labels.csv'), { size: 32 }), project)).toMatchObject(
      expected,
    );

    const former = join(runOf(project), 'review');
    const versionsIn = (run: string) => openRunVersions(openStore(run)).list();
    const [retrained, ...others] = await versionsIn(former);
    expect([others, versionOf(await loadModel(former))]).toEqual([[], retrained.id]);

    const { items, summary, retrain, undo, out, manifest } = await openReview({ run: runOf(project) });
    expect(await summary()).toMatchObject({ decisions: 2, changed: 2 });
    expect((await summary()).warnings.join()).toContain('Retrain to give');
    const whole = { decisions: 2, changed: 0, score: { trained: 14, tested: 4 } };
    expect(named(await items('issues'), 'twin.png')).toMatchObject({ labels: ['a'], copies: [{ labels: ['a'] }] });
    await retrain();
    expect([await summary(), labelsIn(out, project)]).toMatchObject([whole, expected]);
    expect(readCsv(manifest).filter(({ digest }) => digest.length !== 32)).toEqual([]);
    const versions = await versionsIn(out);
    expect(versions).toMatchObject([{ live: false }, { live: true }, { id: retrained.id, live: false }]);
    expect([readdirSync(former), versionOf(await loadModel(former))]).toEqual([
      ['decisions.jsonl', 'labels.csv', 'review-images.csv'],
      versions[1].id,
    ]);

    await openRunVersions(openStore(out)).rollBack(retrained.id);
    expect(await summary()).toMatchObject(whole);
    await undo();
    await undo();
    const again = await openReview({ run: out });
    expect(named(await again.items('all'), 'twin.png').labels).toEqual(['b']);
    expect(await again.summary()).toMatchObject({ decisions: 0, changed: 2 });
  });
});

test('missing and changed files are named, cannot be labelled, and keep the labels that they have', async () => {
  const project = await reviewed();
  const [wrong, added] = ['photos/train/b/wrong.png', 'new/2-30.png'].map((path) => join(project, path));
  const away = move(wrong);
  writeFileSync(added, await png(7, 2));
  const { items, decide, retrain, summary, manifest } = await openReview({
    run: runOf(project),
    data: join(project, 'new'),
  });
  expect((await summary()).warnings.join()).toMatch(/wrong.png is missing.*2-30.png has changed/);
  const decided = await items('decided');
  expect(decided.map(({ problem, suggested }) => [problem, suggested])).toEqual([
    ['changed', undefined],
    ['missing', undefined],
  ]);
  for (const { id } of decided) await expect(decide({ id, labels: ['b'] })).rejects.toThrow('nothing was saved');

  const [late] = await items('useful');
  rmSync(late.origin);
  await expect(decide({ id: late.id, labels: ['a'] })).rejects.toThrow('is missing');
  await decide({ id: late.id, labels: null });
  await retrain();
  expect((await summary()).score.trained).toBe(48);
  expect(
    readCsv(manifest)
      .filter(({ decision }) => decision)
      .map(({ label }) => label),
  ).toEqual(['a', 'c', '']);
  move(away, wrong);
  expect(named(await items('decided'), 'wrong.png').problem).toBeUndefined();
});

test('the server refuses to replace or undo a decision that the sender has not seen', async () => {
  const { items, decide, undo, summary } = await openReview({
    run: runOf(original),
    data: join(original, 'new'),
    out: scratchFolder(),
  });
  const [one, two] = await items('useful');
  const replaced = await decide({ id: one.id, labels: ['c'], version: one.version });
  await decide({ id: one.id, labels: ['by hand'] });
  for (const stale of [[{ ...one, labels: ['a'] }], [one, two].map(({ id }) => ({ id, labels: ['a'] }))])
    await expect(decide(...stale)).rejects.toThrow('decided elsewhere');
  await expect(undo(replaced)).rejects.toThrow('nothing was undone');
  expect([await items('decided'), await summary()]).toMatchObject([[{ labels: ['by hand'] }], { decisions: 1 }]);
});

test('columns that were added in a spreadsheet stay, through decisions, undoing and a move', async () => {
  const before = await reviewed();
  const path = join(runOf(before), 'review/labels.csv');
  const rows = readCsv(path).map((row, at) => ({ ...row, note: `seen, "${at}"`, category: at % 2 ? 'odd' : '' }));
  writeFileSync(path, stringify(rows, { header: true }));
  const { undo, decide, retrain, manifest, out } = await openReview({ run: runOf(move(before)) });
  await undo();
  await decide({ id: 30, labels: ['a'] });
  await retrain();
  const own = ({ note, category }: Record<string, string>) => [note, category];
  expect(readCsv(manifest).map(own)).toEqual(rows.map(own));
  expect(new Set(Object.values(labelsIn(out, out)))).toEqual(new Set(['a', 'b', 'c']));
});

test('predict and train say when they do not use the corrections of a review', async () => {
  const project = await reviewed();
  const [run, data] = [runOf(project), join(project, 'photos')];
  const hintsOf = async (work: (onEvent: (event: { message?: string }) => void) => Promise<unknown>) => {
    const messages: string[] = [];
    await work(({ message = '' }) => messages.push(message));
    return messages.filter((message) => message.includes('correction'));
  };
  const predicting = (model: string) =>
    hintsOf((onEvent) => collect(predict({ model, data: join(project, 'new'), onEvent: onEvent as never })));
  const training = (source: string, out: string) => hintsOf((onEvent) => quickRun(source, { out, onEvent }));
  const manifest = join(run, 'review/labels.csv');
  const toManifest = [expect.stringContaining(`graft train ${manifest}`)];
  expect([await predicting(run), await predicting(runOf(original))]).toEqual([toManifest, []]);
  await (await openReview({ run })).retrain();
  expect([await predicting(run), await predicting(join(run, 'review'))]).toEqual([[], []]);
  const second = join(project, 'runs/second');
  const toRun = [expect.stringContaining(`--out ${run}`)];
  expect([await training(data, run), await training(data, second)]).toEqual([[], toRun]);
  expect([await training(manifest, `${second}-2`), await training(join(original, 'photos'), `${second}-3`)]).toEqual([
    [],
    [],
  ]);
});

test('no sequence of actions, kills and moves loses a label that was given by hand', async () => {
  const notify = () => {};
  const resources = { cache: openCache({}), weightStore: openWeightStore({}, notify), notify };
  const pick = fc.nat(11);
  const action = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({ does: fc.constant('label'), pick, label: fc.constantFrom('a', 'c', '=new', null) }),
    },
    {
      weight: 6,
      arbitrary: fc.record({
        does: fc.constantFrom('undo', 'accept all', 'kill', 'move', 'copy', 'rename'),
        pick,
        label: fc.constant(null),
      }),
    },
  );
  const property = fc.asyncProperty(fc.array(action, { minLength: 6, maxLength: 12 }), async (actions) => {
    let project = copyOf(original);
    const open = () =>
      Session.open(parseRequest('review', { run: runOf(project), data: join(project, 'new') }), resources);
    let session = await open();
    // An image is known here by its bytes, as Graft must know it.
    const contentAt = (origin: string) => readFileSync(origin, 'base64');
    const shown = async () => [
      ...(await session.page('useful')).items,
      ...(await session.page('all', { at: 24 })).items.slice(0, 6),
    ];
    let staleTab = (await session.page('useful')).items;
    const done: { action: string }[] = [];
    const states = [new Map<string, string | undefined>()];
    for (const [at, { does, pick: place, label }] of actions.entries()) {
      const [item, state] = [(await shown())[place], states[states.length - 1]];
      if (does === 'label') {
        done.push(
          await session.decide([{ id: item.id, labels: label === null ? null : [label], version: item.version }]),
        );
        states.push(new Map(state).set(contentAt(item.origin), label ?? undefined));
      } else if (does === 'undo') {
        if (done.length === 0) continue;
        await session.undo(done.pop().action);
        states.pop();
      } else if (does === 'accept all') {
        const waiting = staleTab.filter(({ isOpen }) => isOpen);
        const saving =
          waiting.length > 0 && session.decide(waiting.map(({ id, version }) => ({ id, version, labels: ['b'] })));
        if (waiting.some(({ origin }) => state.has(contentAt(origin))))
          await expect(saving).rejects.toThrow('elsewhere');
        else if (saving) {
          done.push(await saving);
          states.push(new Map([...state, ...waiting.map(({ origin }) => [contentAt(origin), 'b'] as const)]));
        }
      } else {
        if (does === 'move') project = move(project);
        if (does === 'copy') project = copyOf(project);
        if (does === 'rename') move(item.origin, join(dirname(item.origin), `renamed-${at}.png`));
        session = await open();
        staleTab = (await session.page('useful')).items;
      }
      const { items } = await session.page('decided');
      expect(new Map(items.map(({ origin, labels }) => [contentAt(origin), labels?.[0]]))).toEqual(states.at(-1));
      expect(items.filter(({ origin, problem }) => problem ?? !origin.startsWith(project))).toEqual([]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 12, endOnFailure: true });
});
