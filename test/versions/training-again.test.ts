import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { evaluate, listVersions, train } from '../../layers/index.js';
import { randomUniform } from '../../layers/random.js';
import { graft, jsonLines, readCsv, readJsonFile } from '../support/cli.js';
import { digit, digitFiles, pairFiles } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const SMALL = { backbone: 'efficientnet-lite0', size: 96 };
const run = (files, out = scratchFolder(), options = {}) =>
  train({ data: scratchFolder(files), ...SMALL, out, ...options });
const digestsIn = (out: string, split: string) =>
  new Set(readCsv(join(out, 'examples.csv')).flatMap((row) => (row.split === split ? row.digest : [])));

test('over ten versions, with files renamed, copied and resized, no test image was ever trained on', async () => {
  const [out, random] = [scratchFolder(), randomUniform(1)];
  const images: { value: number; sample: number; file: Uint8Array }[] = [];
  const draw = async ({ value, sample }, size: number) => {
    const original = await digit(value, sample).resize(112).png().toBuffer();
    return { value, sample, file: await sharp(original).resize(size).png().toBuffer() };
  };
  const trained = new Set<string>();
  let tested = new Set<string>();
  for (let version = 0; version < 10; version++) {
    const copies = images.filter(() => random() < 0.1).map((image) => draw(image, random() < 0.5 ? 84 : 112));
    const added = [3, 5].flatMap((value) =>
      [0, 1, 2, 3, 4].map((at) => draw({ value, sample: 5 * version + at }, 112)),
    );
    images.push(...(await Promise.all([...copies, ...added])));
    const files = Object.fromEntries(
      images.map(({ value, sample, file }, at) => [`${value}/${sample}-v${version}-${at}.png`, file]),
    );
    const { baseline } = await run(files, out, { seed: version, force: true });
    const rows = readCsv(join(out, 'examples.csv'));
    const picturesOn = (split: string) =>
      rows.flatMap((row) => (row.split === split ? /\d\/\d+(?=-v)/.exec(row.origin)[0] : []));
    for (const picture of picturesOn('train')) trained.add(picture);
    expect(picturesOn('test').filter((picture) => trained.has(picture))).toEqual([]);
    expect([...tested].filter((picture) => !picturesOn('test').includes(picture))).toEqual([]);
    expect(baseline?.count).toBe(version === 0 ? undefined : picturesOn('test').length);
    tested = new Set(picturesOn('test'));
  }
  expect([tested.size > 12, (await listVersions({ run: out })).length]).toEqual([true, 10]);
});

test('the same data give the same version, and a worse one is held back with its own exit code', async () => {
  const files = await digitFiles([...'abc'], 45);
  const { out, version } = await run(files);
  expect([(await run(files, out)).version, (await listVersions({ run: out })).length]).toEqual([version, 1]);

  // Copies of all the "a" images, filed twice under "b". A model that learns them gets more of the test set right.
  const wrong = Object.entries(files).flatMap(([path, file]) =>
    path[0] === 'a' ? [1, 2].map((copy) => [`b/${copy}-${path.slice(2)}`, file]) : [],
  );
  const args = ['train', scratchFolder({ ...files, ...Object.fromEntries(wrong) }), '--out', out, '--json'];
  const flags = ['--backbone', SMALL.backbone, '--size', '96'];
  const { code, stdout, stderr } = await graft([...args, ...flags]);
  const held = JSON.parse(stdout);
  expect([code, held.baseline.verdict, held.baseline.worseClasses[0].label]).toEqual([3, 'worse', 'a']);
  expect(stderr).toMatch(/Held back: .*95% interval.*--force/);
  expect(readJsonFile(join(out, 'evaluation.json')).version).toBe(version);
  expect(readFileSync(join(out, 'versions', held.version, 'report.html'), 'utf8')).toMatch(
    /id="broken"><figure[^>]*><img/,
  );

  expect((await graft([...args, ...flags, '--force'])).code).toBe(0);
  const listed = jsonLines((await graft(['versions', out, '--json'])).stdout);
  expect(listed).toMatchObject([
    { id: version, live: false },
    { id: held.version, live: true, verdict: 'worse' },
  ]);
  expect((await graft(['rollback', out])).stdout).toContain(version);
});

test('a lost class is held back, and an added class on another network is left out of the comparison', async () => {
  const files = await digitFiles([...'abcd'], 10);
  const only = (labels: string) =>
    Object.fromEntries(Object.entries(files).filter(([path]) => labels.includes(path[0])));
  const { out } = await run(only('abc'));
  await expect(run(only('ab'), out)).rejects.toMatchObject({
    name: 'HeldBackError',
    result: { baseline: { lostClasses: ['c'] } },
  });
  const before = digestsIn(out, 'test');
  const { baseline } = await run(files, out, { size: 112 });
  expect(baseline).toMatchObject({ addedClasses: ['d'], count: before.size, leftOut: [{ count: 2 }] });
  expect(baseline.leftOut[0].reason).toContain('classes that the baseline does not have');
});

test("a new image of a subject that the baseline trained on is not tested, even when the subject's others are gone", async () => {
  const bySubject = async (first: number) =>
    Object.fromEntries(
      Object.entries(await digitFiles([...'ab'], 20, first)).map(([path, file], at) => [
        path.replace('/', `/p${at >> 1}/`),
        file,
      ]),
    );
  const subjectsIn = (out: string, split: string) =>
    readCsv(join(out, 'examples.csv')).flatMap((row) => (row.split === split ? row.group : []));
  const first = await run(await bySubject(0));
  const second = await run(await bySubject(20), scratchFolder(), { baseline: first.out, testFraction: 0.6 });
  expect(second.counts.test).toBeGreaterThan(0);
  expect(subjectsIn(first.out, 'test')).toEqual(expect.arrayContaining(subjectsIn(second.out, 'test')));
  expect(second.findings.find(({ kind }) => kind === 'ignored-option')?.message).toContain(
    '--test-fraction can split only',
  );
});

test('twins that are found only when the set has grown do not move old test images', async () => {
  const crops = async (views: number) => {
    const files = {};
    for (let subject = 0; subject < 30; subject++)
      for (let view = 0; view < views; view++)
        files[`${subject % 2}/${subject}-${view}.png`] = await digit(2 + (subject % 8), subject)
          .resize(112)
          .extract({ left: 3 * view, top: 2 * view, width: 100, height: 100 })
          .png()
          .toBuffer();
    return files;
  };
  const { out } = await run(await crops(2), scratchFolder(), { autoGroup: false });
  const before = [...digestsIn(out, 'test')];
  const { findings } = await run(await crops(3), out, { force: true });
  expect(findings.map(({ kind }) => kind)).toEqual(expect.arrayContaining(['grouped', 'leakage']));
  expect([...digestsIn(out, 'test')]).toEqual(expect.arrayContaining(before));
});

test('a baseline that trained on everything leaves nothing to compare, and the run is cross-validated', async () => {
  const files = await digitFiles([...'ab'], 8);
  const { out } = await run(files, scratchFolder(), { testFraction: 0 });
  const { baseline, crossValidated } = await run(files, out);
  expect([baseline?.verdict, baseline?.leftOut[0].count, crossValidated?.scored]).toEqual([undefined, 16, 16]);
});

test('evaluate compares models with several labels, on what neither was trained on', async () => {
  const [good, data] = [await run(await pairFiles(48)), scratchFolder(await pairFiles(96))];
  const poor = await run(await pairFiles(48), scratchFolder(), { maxIter: 0, baseline: good.out });
  const { baseline } = await evaluate({ model: good.out, data, baseline: poor.out, out: scratchFolder() });
  expect(baseline).toMatchObject({ verdict: 'better', version: poor.version });
  expect(baseline.leftOut[0]).toMatchObject({ count: good.counts.train });
});

test.each([
  ['1/run', '1/images', 'does not record what it was trained on'],
  ['3f24ffe-review/run', '3f24ffe-review/photos', undefined],
  ['33b7a77/built-in', '33b7a77/photos', undefined],
])('the stored run %s is a baseline', async (stored, images, caveat) => {
  const out = scratchFolder();
  cpSync(packagePath('test/fixtures/stored', stored), out, { recursive: true });
  const data = packagePath('test/fixtures/stored', images);
  const { baseline, counts } = await train({ data, ...SMALL, out, force: true, autoGroup: false });
  expect(baseline).toMatchObject({ verdict: 'no clear difference' });
  expect(baseline.caveat).toEqual(caveat && expect.stringContaining(caveat));
  expect(counts.test).toBe(readJsonFile(packagePath('test/fixtures/stored', stored, 'evaluation.json')).counts.test);
});
