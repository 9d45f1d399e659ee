import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LabelStore } from '../../layers/review/label-store.js';
import { Manifest } from '../../layers/review/manifest.js';
import { currentLabels } from '../../layers/review/rows.js';
import { mergeFormerReview, mergeReview, updateExport } from '../../layers/review/saved-review.js';
import { Similarity } from '../../layers/review/similarity.js';
import { digestOf } from '../../layers/storage/digest.js';
import { readCsv } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const COUNT = 6;
const files = { find: async (images) => images.map(({ origin }) => ({ origin })), problemOf: async () => undefined };

/** A review of made-up images under `root`, all labelled `label`. The last two are copies. */
async function open(folder = scratchFolder(), { root = '/photos', label = 'a', isMultiLabel = false } = {}) {
  const store = new LabelStore(new Manifest(join(folder, 'labels.csv'), isMultiLabel), files);
  await store.startFrom(
    Array.from({ length: COUNT }, (_, at) => ({
      origin: `${root}/${at}.png`,
      digest: digestOf(`${Math.min(at, COUNT - 2)}`),
      original: [label],
      isTest: false,
    })),
  );
  await store.export();
  return store;
}
const folderOf = (store: LabelStore) => store.manifest.folder.location;
const labelsIn = ({ rows }: LabelStore) =>
  rows.map((row) => (row.decision?.sides?.map(({ labels }) => `${labels}`).sort() ?? [currentLabels(row)]).join('|'));
async function decide(store: LabelStore, id: number, label: string) {
  await store.refresh();
  const action = await store.decide([{ id, labels: [label] }]);
  await store.export();
  return action;
}
const sheetOf = (store: LabelStore) => readCsv(store.manifest.location);
async function save(store: LabelStore, rows: object[], options = {}) {
  writeFileSync(store.manifest.location, stringify(rows, { header: true, bom: true, ...options }));
  await store.refresh();
  await store.export();
}
const edited = (rows: object[], id: number, cells: object) => rows.with(id, { ...rows[id], ...cells });

describe('the log', () => {
  test('has the content, the time and the way of each decision, and an undo names its action', async () => {
    const store = await open();
    const action = await store.decide([{ id: 1, labels: ['b'], way: 'accepted' }]);
    await store.undo(action);
    await expect(store.undo(action)).rejects.toMatchObject({ status: 409 });
    const lines = readFileSync(join(folderOf(store), 'decisions.jsonl'), 'utf8').trim();
    expect(lines.split('\n').map((line) => JSON.parse(line))).toMatchObject([
      { time: expect.stringMatching(/Z$/), decisions: [{ image: { digest: digestOf('1') }, way: 'accepted' }] },
      { type: 'undo', action },
    ]);
  });

  test('drops a last line that was cut short, says so, and goes on', async () => {
    const folder = folderOf(await open());
    await decide(await open(folder), 0, 'b');
    appendFileSync(join(folder, 'decisions.jsonl'), '{"type":"decide","id":"12');
    const second = await open(folder);
    expect(second.notices).toEqual([expect.stringContaining('cut short')]);
    await decide(second, 1, 'c');
    const third = await open(folder);
    expect([labelsIn(third).slice(0, 3), third.notices]).toEqual([['b', 'c', 'a'], []]);
  });

  test('keeps both decisions of two processes that decide one image at once', async () => {
    const one = await open();
    const two = await open(folderOf(one));
    await Promise.all([one.decide([{ id: 0, labels: ['b'] }]), two.decide([{ id: 0, labels: ['c'] }])]);
    expect(labelsIn(await open(folderOf(one)))[0]).toBe('b|c');
  });

  test('keeps the order of the classes through new ones, an undo, a restart and a retrain', async () => {
    const store = await open();
    store.listClasses(['m', 'n']);
    await store.undo(await decide(store, 0, 'z'));
    await decide(store, 1, 'b');
    expect((await open(folderOf(store))).listClasses(['aa', 'b', 'm', 'n'])).toEqual(['m', 'n', 'z', 'b', 'aa']);
  });

  test('gives train the decisions that the export lacks, even if that is deleted', async () => {
    const store = await open();
    const old = sheetOf(store);
    await store.decide([{ id: 0, labels: ['b'] }]);
    writeFileSync(store.manifest.location, stringify(edited(old, 1, { label: 'c' }), { header: true }));
    for (const _ of ['stale', 'deleted']) {
      await updateExport(store.manifest.location, undefined, () => {});
      expect(sheetOf(store).map(({ label }) => label)).toEqual([...'bcaaaa']);
      rmSync(store.manifest.location);
    }
  });
});

describe('a save from a spreadsheet', () => {
  const keep = (rows: object[], ...names: string[]) =>
    rows.map((row) => Object.fromEntries(names.map((name) => [name, row[name]])));
  test.each<[string, (rows: object[]) => object[], object?]>([
    ['as it was', (rows) => rows],
    ['sorted, with semicolons', (rows) => rows.toReversed(), { delimiter: ';', record_delimiter: 'windows' }],
    ['with rows dropped', (rows) => rows.slice(1, 4)],
    ['with columns dropped', (rows) => keep(rows, 'label', 'origin', 'export')],
    ['with only paths and labels', (rows) => keep(rows, 'origin', 'label')],
    ['with no paths', (rows) => keep(rows.slice(0, 4), 'digest', 'label', 'export')],
  ])('of an old export, %s, adds its edit and takes nothing back', async (_, change, options) => {
    const store = await open();
    await decide(store, 0, 'b');
    const old = sheetOf(store);
    for (const id of [1, 2]) await decide(store, id, 'c');
    await save(store, change(edited(old, 3, { label: 'd' })), options);
    expect(sheetOf(store).map(({ label }) => label)).toEqual([...'bccdaa']);
  });

  test('that disagrees with the page leaves the image out until it is settled, and only once', async () => {
    const store = await open();
    const sheet = edited(sheetOf(store), 0, { label: 'c' });
    await decide(store, 0, 'b');
    await save(store, sheet);
    expect(store.rows[0].decision.sides.map(({ source }) => source)).toEqual(['in the page', 'in labels.csv']);
    expect(sheetOf(store)[0]).toMatchObject({ label: '', decision: 'unsettled' });
    await decide(store, 0, 'b');
    await save(store, sheet);
    expect(labelsIn(store)[0]).toBe('b');
  });

  test('asks where it cannot tell an old label from one that was changed back', async () => {
    const store = await open();
    const old = sheetOf(store);
    await save(store, edited(old, 0, { label: 'b' }));
    await save(store, old);
    await decide(store, 1, 'c');
    await save(store, [{ origin: '/photos/1.png', label: 'a' }]);
    expect(labelsIn(store).slice(0, 2)).toEqual(['a|b', 'a|c']);
  });

  test('is obeyed or refused in every column', async () => {
    const store = await open();
    const cells = [{ split: 'Test' }, { group: 'g' }, { decision: 'left out' }, { original: 'z' }, { label: '' }];
    await save(
      store,
      sheetOf(store).map((row, at) => ({ ...row, group: '', note: at === 5 ? 'odd' : '', ...cells[at] })),
    );
    expect(store.notices.join()).toContain('"original" in labels.csv is not used');
    expect(sheetOf(await open(folderOf(store)))).toMatchObject([
      { split: 'test' },
      { group: 'g' },
      { label: '' },
      { original: 'a', decision: '' },
      { decision: 'left out' },
      { note: 'odd' },
    ]);
    await expect(save(store, edited(sheetOf(store), 1, { split: 'tset' }))).rejects.toThrow(/line 3.*train or test/);
  });

  test('makes no decision of a label that it has only spelt otherwise', async () => {
    for (const [options, cells] of [
      [{ label: '007' }, { label: '7', original: '7' }],
      [{ isMultiLabel: true }, { labels: '[ "a" ]' }],
    ]) {
      const store = await open(undefined, options);
      await save(store, edited(sheetOf(store), 0, cells));
      expect([store.history.entries.size, store.notices]).toEqual([0, []]);
    }
  });

  test('keeps its labels where it is copied without its log', async () => {
    const [store, other] = [await open(), await open()];
    await decide(store, 0, 'b');
    await save(other, sheetOf(store));
    expect(labelsIn(other)).toEqual([...'baaaaa']);
  });
});

test('no sequence of tabs, spreadsheets, restarts and merges loses a decision', async () => {
  const step = fc.record({
    does: fc.constantFrom('label', 'label', 'undo', 'restart', 'open sheet', 'save sheet', 'save sheet', 'merge'),
    copy: fc.nat(1),
    tab: fc.nat(1),
    id: fc.nat(COUNT - 1),
    column: fc.constantFrom('label', 'label', 'note', 'group', 'split', 'original', 'decision', 'step', 'digest'),
  });
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 24 }), async (steps) => {
    const first = await open();
    const second = scratchFolder();
    cpSync(folderOf(first), second, { recursive: true });
    const roots = ['/photos', '/elsewhere/photos'];
    // The oracle: every label is new, and ends only if it is undone, or if another is given by someone who saw it.
    const copies = [first, await open(second, { root: roots[1] })].map((store) => ({
      store,
      given: new Map<string, { id: number; saw: string[] }>(),
      undone: new Set<string>(),
      cells: new Map<string, string>(),
      tabs: [[], []] as { action: string; label: string }[][],
      sheet: { rows: sheetOf(store) as object[], saw: [] as string[] },
    }));
    for (const [at, { does, copy, tab, id, column }] of steps.entries()) {
      const me = copies[copy];
      const label = `l${at}`;
      const listKept = () => [...me.given.keys()].filter((each) => !me.undone.has(each));
      const listStanding = (image: number) => {
        const kept = listKept().filter((each) => me.given.get(each).id === image);
        return kept.filter((each) => !kept.some((other) => me.given.get(other).saw.includes(each)));
      };
      if (does === 'label') {
        me.tabs[tab].push({ action: await decide(me.store, id, label), label });
        me.given.set(label, { id, saw: listKept() });
      } else if (does === 'undo' && me.tabs[tab].length > 0) {
        const last = me.tabs[tab].pop();
        const isStanding = listStanding(me.given.get(last.label).id).includes(last.label);
        expect(await me.store.undo(last.action).then(Boolean, () => false)).toBe(isStanding);
        if (isStanding) me.undone.add(last.label);
      } else if (does === 'restart') me.store = await open(folderOf(me.store), { root: roots[copy] });
      else if (does === 'open sheet') {
        // An export with the same content as the last is the same sheet, which has seen its own edits.
        const isNew = sheetOf(me.store)[0].export !== me.sheet.rows[0].export;
        if (isNew) me.sheet = { rows: sheetOf(me.store), saw: listKept() };
      } else if (does === 'save sheet') {
        const value = { split: 'test', digest: '1.2E+31' }[column] ?? label;
        const rows = me.sheet.rows.map((row) => ({ note: '', group: '', ...row }));
        me.sheet.rows = edited(rows, id, { [column]: value });
        await save(me.store, tab ? me.sheet.rows.toReversed() : me.sheet.rows, { delimiter: tab ? ';' : ',' });
        if (column === 'label') {
          me.given.set(label, { id, saw: [...me.sheet.saw] });
          me.sheet.saw.push(label);
        } else if (['note', 'group', 'split'].includes(column)) me.cells.set(`${id} ${column}`, value);
        else expect(me.store.notices.join()).toContain(`"${column}" in labels.csv is not used`);
      } else if (does === 'merge') {
        const other = copies[1 - copy];
        await mergeReview(me.store, folderOf(other.store));
        const { size } = me.store.history.entries;
        await mergeReview(me.store, folderOf(other.store));
        expect(me.store.history.entries.size).toBe(size);
        for (const [each, made] of other.given) me.given.set(each, made);
        for (const each of other.undone) me.undone.add(each);
        for (const [cell, value] of other.cells)
          if (!me.cells.has(cell) || Number(value.slice(1)) > Number(me.cells.get(cell).slice(1)))
            me.cells.set(cell, value);
      }
      await me.store.export();
      expect(labelsIn(me.store)).toEqual(me.store.rows.map((_, image) => listStanding(image).sort().join('|') || 'a'));
      const rows = sheetOf(me.store);
      for (const [cell, value] of me.cells) expect(rows[cell[0]][cell.slice(2)]).toBe(value);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 20, endOnFailure: true });
});

test('"more like this" finds the same images when their features do not fit its memory', async () => {
  const names = Array.from({ length: 40 }, (_, at) => `${at}.png`);
  const folder = scratchFolder(Object.fromEntries(names.map((name) => [name, name])));
  const noise = (...key: unknown[]) => Number.parseInt(digestOf(key.join()).slice(0, 4), 16) / 65536;
  const vectors = names.map((_, id) =>
    Array.from({ length: 1000 }, (_, at) => noise(id % 8, at) + noise('own', id, at) / 2),
  );
  const features = {
    identify: async (found) => ({ files: found.map((file) => ({ ...file, cacheKey: String(file.id) })) }),
    make: async () => new Map(),
    read: async (keys) => ({
      features: { rows: keys.length, columns: 1000, values: Float32Array.from(keys.flatMap((key) => vectors[key])) },
    }),
  };
  const store = { rows: names.map((name) => ({ origin: join(folder, name) })) };
  const ids = [...names.keys()];
  const scores = await new Similarity(store as never, features as never, 40 * 128).scores(3, ids);
  expect(new Set(ids.sort((a, b) => scores[b] - scores[a]).slice(0, 5))).toEqual(new Set([3, 11, 19, 27, 35]));
});

test("an earlier release's review of a folder joins that of the run trained from it", async () => {
  const run = scratchFolder({
    'labels.csv': 'origin,label,split,original,decision,step\n/photos/2.png,b,train,,added,1\n',
  });
  const store = await open(join(run, 'review'));
  for (const _ of ['first start', 'second start']) await mergeFormerReview(store, run);
  expect([labelsIn(store), store.history.entries.size]).toEqual([[...'aabaaa'], 1]);
});
