import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { listVersions, rollback } from '../../layers/index.js';
import { openStore } from '../../layers/storage/locations.js';
import { makeGate } from '../../layers/versions/gate.js';
import { openRunVersions } from '../../layers/versions/run-folder.js';
import { scratchFolder } from '../support/scratch.js';

const filesOf = (name: string, labels = ['a', 'b']) => ({
  'model.json': Buffer.from(JSON.stringify({ name, labels })),
  'report.html': Buffer.from(name),
});
const FORCE = makeGate({ force: true });
const add = (run: string, name: string, gate = FORCE, labels?: string[]) =>
  openRunVersions(openStore(run)).add(filesOf(name, labels), gate);
const liveIn = (run: string) => [
  JSON.parse(readFileSync(join(run, 'model.json'), 'utf8')).name,
  readFileSync(join(run, 'report.html'), 'utf8'),
];

test('rolling back steps through the versions that were live, and a named one may be any', async () => {
  const run = scratchFolder();
  await add(run, 'one');
  const two = await add(run, 'two');
  const held = await add(run, 'lost', makeGate({ liveAtStart: two.id }), ['a', 'c']);
  expect([held.heldBack, liveIn(run)]).toEqual(['It lacks "b", which the live version has.', ['two', 'two']]);
  await add(run, 'four');
  for (const name of ['two', 'one']) {
    await rollback({ run });
    expect(liveIn(run)).toEqual([name, name]);
  }
  await expect(rollback({ run })).rejects.toThrow('no version that was live before');
  await expect(rollback({ run, to: '../..' })).rejects.toThrow('no version whose id starts with');
  await rollback({ run, to: held.id.slice(0, 6) });
  expect((await listVersions({ run })).map(({ live, heldBack }) => [live, heldBack])).toEqual(
    [false, false, true, false].map((live) => [live, undefined]),
  );
});

test('writers at once lose no version, and the copy ends as the live one', async () => {
  const run = scratchFolder();
  const added = await Promise.all([...'abcdefgh'].map((name) => add(run, name)));
  const listed = await listVersions({ run });
  expect(listed.map(({ id }) => id).sort()).toEqual(added.map(({ id }) => id).sort());
  expect([listed.at(-1)?.live, liveIn(run)[0]]).toEqual([true, liveIn(run)[1]]);
});

test('a version that was not compared with the one that went live meanwhile is held back', async () => {
  const run = scratchFolder();
  const both = await Promise.all([...'ab'].map((name) => add(run, name, makeGate({}))));
  expect(both.map(({ live }) => live).sort()).toEqual([false, true]);
});

test.each([0, 1, 2])('a writer that dies at its write number %i leaves a whole model live', async (fatal) => {
  const run = scratchFolder();
  await add(run, 'old');
  let writes = 0;
  const dying = (store) =>
    new Proxy(store, {
      get: (target, name) => {
        if (name === 'child') return (folder) => dying(target.child(folder));
        if (name !== 'create' && name !== 'writeAll') return target[name];
        return (...args) => (writes++ === fatal ? Promise.reject(new Error('killed')) : target[name](...args));
      },
    });
  await expect(openRunVersions(dying(openStore(run))).add(filesOf('new'), FORCE)).rejects.toThrow('killed');
  expect([liveIn(run), (await listVersions({ run }))[0].live]).toEqual([['old', 'old'], true]);
  await add(run, 'new');
  expect([liveIn(run), (await listVersions({ run })).length]).toEqual([['new', 'new'], 2]);
});

test('a removed folder is no longer listed, and a model that was put there by hand is kept', async () => {
  const run = scratchFolder();
  const first = await add(run, 'one');
  await add(run, 'two');
  rmSync(join(run, 'versions', first.id), { recursive: true });
  writeFileSync(join(run, 'model.json'), filesOf('by hand')['model.json']);
  await add(run, 'three');
  await rollback({ run });
  expect([(await listVersions({ run })).length, liveIn(run)[0]]).toEqual([3, 'by hand']);
});

test.each(['1/run', '3f24ffe-review/run', '3f24ffe-review/run/review', '33b7a77/own'])(
  'the stored run %s is one version, which survives the next',
  async (path) => {
    const [stored, run] = [packagePath('test/fixtures/stored', path), scratchFolder()];
    cpSync(stored, run, { recursive: true });
    expect(await listVersions({ run })).toMatchObject([{ live: true, score: { metric: 'accuracy' } }]);
    await add(run, 'next');
    await rollback({ run });
    for (const name of ['model.json', 'evaluation.json'])
      expect(readFileSync(join(run, name)).equals(readFileSync(join(stored, name)))).toBe(true);
  },
);
