import { createHash } from 'node:crypto';
import { readFileSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { areTwinsCommon, embedRows } from '../../layers/audit/near-duplicates.js';
import { type Evaluation, evaluate, featurize, train } from '../../layers/index.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { layoutOf } from '../../layers/networks/layout.js';
import { Graph } from '../../layers/networks/onnx/graph.js';
import { formatInterval } from '../../layers/reports/metric-names.js';
import { percent } from '../../layers/wording.js';
import { openPage } from '../support/browser.js';
import { graft, readCsv, readJsonFile } from '../support/cli.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { RAW_PIXELS } from '../support/onnx-metadata.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const run = (data: string, options = {}) => train({ data, out: scratchFolder(), size: 64, ...options });
const leaksIn = ({ findings }: Evaluation) => findings.filter(({ kind }) => kind === 'leakage');
const kindsIn = ({ findings }: Evaluation) => findings.map(({ kind }) => kind);
const testedIn = (out: string) => readCsv(join(out, 'predictions.csv')).map(({ origin }) => origin);
const tableOf = (lines: string[]) => join(scratchFolder({ 't.csv': lines.join('\n') }), 't.csv');

/** Five crops of each of 40 digits, with labels that mean nothing. */
async function views(nameOf: (subject: number, view: number) => string) {
  const files: Record<string, Uint8Array> = {};
  for (let subject = 0; subject < 40; subject++) {
    const whole = digit(subject % 10, Math.floor(subject / 10)).resize(112, 112);
    for (let view = 0; view < 5; view++) {
      const crop = whole.clone().extract({ left: 3 * view, top: (7 * view) % 13, width: 100, height: 100 });
      files[`${subject < 20 ? 'a' : 'b'}/${nameOf(subject, view)}.png`] = await crop.png().toBuffer();
    }
  }
  return files;
}

describe('crops with meaningless names', async () => {
  const files = await views((subject, view) => String(subject * 5 + view));
  const subjectOf = (origin: string) => Math.floor(Number.parseInt(basename(origin), 10) / 5);

  test('are found by their features, and kept on one side and in one fold', async () => {
    const evaluation = await run(scratchFolder(files));
    const examples = readCsv(join(evaluation.out, 'examples.csv'));
    const trained = new Set(examples.filter(({ split }) => split === 'train').map(({ origin }) => subjectOf(origin)));
    expect(testedIn(evaluation.out).filter((origin) => trained.has(subjectOf(origin)))).toEqual([]);
    expect(evaluation.findings.find(({ kind }) => kind === 'grouped')?.cause).toBe('twins');
    expect([leaksIn(evaluation), evaluation.withoutLeakage]).toEqual([[], undefined]);
    expect(evaluation.intervals.accuracy[0]).toBeLessThan(0.5);
    expect(evaluation.confidence[0].accuracy).toBeLessThan(0.7);
    const again = await run(join(evaluation.out, 'examples.csv'));
    expect(again.training.objectiveHistory).toEqual(evaluation.training.objectiveHistory);
  });

  test('are pictured in pairs when they may not be grouped', { tags: 'browser' }, async () => {
    const evaluation = await run(scratchFolder(files), { autoGroup: false });
    const [{ cause, origins, twins = [], message }] = leaksIn(evaluation);
    expect([cause, twins.map(subjectOf)]).toEqual(['twins', origins.map(subjectOf)]);
    expect(origins.length).toBeGreaterThan(20);
    expect(message).toContain('--group-pattern');
    const { page } = await openPage(join(evaluation.out, 'report.html'));
    expect(await page.locator('#twins img').count()).toBe(12);
    expect(await page.locator('#reading').textContent()).toContain('as a folder for each class');
  });

  test("stay where the user's split has them, and the score without them stands beside the headline", async () => {
    const isNew = (path: string) => subjectOf(path) % 4 === 0;
    const isTest = (path: string) => isNew(path) || /[05]\.png$/.test(path);
    const sided = Object.entries(files).map(([path, file]) => [`${isTest(path) ? 'test' : 'train'}/${path}`, file]);
    const out = scratchFolder();
    const { stdout } = await graft(['train', scratchFolder(Object.fromEntries(sided)), '--size', '64', '--out', out]);
    const { counts, withoutLeakage, findings } = readJsonFile(join(out, 'evaluation.json'));
    const leaked = new Set(findings.find(({ kind }) => kind === 'leakage').origins);
    const predictions = readCsv(join(out, 'predictions.csv'));
    expect(counts).toMatchObject({ train: 120, test: 80 });
    expect(predictions.filter(({ origin }) => !isNew(origin) && !leaked.has(origin))).toEqual([]);
    expect(withoutLeakage.count).toBeGreaterThan(25);
    expect(withoutLeakage.metrics.accuracy).toBeLessThan(0.7);
    const line = `Accuracy without the ${80 - withoutLeakage.count} leaked images: ${percent(withoutLeakage.metrics.accuracy)}`;
    expect(stdout).toContain(line);
    expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain(line);
  });
});

test('distinct digits have no leakage', async () => {
  expect(leaksIn(await run(await digitFolder([...'0123456789'], 50), { size: undefined }))).toEqual([]);
});

describe('with a network whose one token is a coarse copy of the image', () => {
  const graph = new Graph();
  const cells = graph.node('AveragePool', [graph.input('pixel_values', 'float32', ['batch', 3, 224, 224])], {
    kernel_shape: [14, 14],
    strides: [14, 14],
  });
  graph.output('last_hidden_state', graph.node('Reshape', [cells, graph.integers([0, 1, -1])]));
  const network = join(scratchFolder({ 'net.onnx': graph.toBytes(RAW_PIXELS) }), 'net.onnx');
  const noise = (seed: string) => createHash('shake256', { outputLength: 768 }).update(seed).digest();

  /** The pixels of eighty images in families of `members`. Two of one family have a cosine of a little over 0.9. */
  const families = (members: number) =>
    Array.from({ length: 80 }, (_, at) => {
      const own = noise(`image ${at}`);
      return noise(`family ${Math.floor(at / members)}`).map((level, cell) => 0.79 * level + 0.21 * own[cell]);
    });

  /** Whether the rule of `backbone` finds twins between the last of each four images and the others. */
  async function findsTwins(images: Uint8Array[], backbone: string) {
    const [spec] = await chooseSpec({ backbone });
    const trained = [...images.keys()].filter((at) => at % 4 < 3);
    const tested = [...images.keys()].filter((at) => at % 4 === 3).map((place) => ({ place, classSize: 30 }));
    const embedding = await embedRows(images.length, new Set(trained), [768], async (visit) => {
      for (const [at, pixels] of images.entries()) visit(at, Float32Array.from(pixels));
    });
    return areTwinsCommon(embedding, tested, trained, layoutOf(spec, 768).twinRule);
  }

  test('a run reports a crowd of lookalikes as twins', async () => {
    const files: Record<string, Uint8Array> = {};
    for (const [at, pixels] of families(20).entries())
      files[`${Math.floor(at / 20) % 2}/${at}.png`] = await sharp(pixels, {
        raw: { width: 16, height: 16, channels: 3 },
      })
        .png()
        .toBuffer();
    const evaluation = await run(scratchFolder(files), { backbone: network, size: undefined, autoGroup: false });
    expect(leaksIn(evaluation).map(({ cause }) => cause)).toEqual(['twins']);
  });

  test('a crowd of lookalikes passes for twins, except with DINOv2', async () => {
    expect(await findsTwins(families(20), network)).toBe(true);
    expect(await findsTwins(families(20), 'dinov2-small')).toBe(false);
  });

  test('DINOv2 finds the twins that stand out from the crowd', async () => {
    expect(await findsTwins(families(4), 'dinov2-small')).toBe(true);
  });
});

describe('with a folder and an id for each subject', async () => {
  const files = await views((subject, view) => `p${subject}/${view}`);
  const rows = Object.keys(files).map((path) => `${path},${path[0]},${path.split('/')[1]}`);
  const data = scratchFolder({ ...files, 'labels.csv': ['path,label,patient_id', ...rows].join('\n') });
  const manifest = join(data, 'labels.csv');

  test('each is named as a leak, and the flags that are offered give one split with whole subjects', async () => {
    const messages = leaksIn(await run(manifest, { autoGroup: false }))
      .map(({ message }) => message)
      .join();
    expect(messages).toContain('give --group-column patient_id');
    const [, groupPattern] = /give --group-pattern '(.*?)'/.exec(messages) ?? [];

    const [byColumn, byPattern] = [scratchFolder(), scratchFolder()];
    const evaluation = await run(manifest, { groupColumn: 'patient_id', out: byColumn });
    await run(data, { groupPattern, out: byPattern });
    expect(testedIn(byPattern)).toEqual(testedIn(byColumn));
    expect([evaluation.counts.test, new Set(testedIn(byColumn).map(dirname)).size]).toEqual([40, 8]);
    expect(evaluation.metrics.accuracy).toBeLessThan(0.8);
    // Folds that parted a subject would be nearly always right.
    expect(evaluation.confidence[0].accuracy).toBeLessThan(0.7);
  });

  test('the column and the subfolders each give that split with no flag', async () => {
    const told = await run(manifest, { groupColumn: 'patient_id' });
    for (const source of [manifest, scratchFolder(files)]) {
      const found = await run(source);
      expect([found.metrics, found.intervals, found.confidence]).toEqual([
        told.metrics,
        told.intervals,
        told.confidence,
      ]);
      expect([leaksIn(found), kindsIn(found).includes('grouped')]).toEqual([[], true]);
    }
  });

  test('a table from featurize keeps the groups, and gives the same split', async () => {
    const [fromImages, fromTable, table] = [scratchFolder(), scratchFolder(), join(scratchFolder(), 'f.parquet')];
    await featurize({ data: manifest, groupColumn: 'patient_id', size: 64, out: table });
    const expected = await run(manifest, { groupColumn: 'patient_id', regParam: 0.1, out: fromImages });
    expect((await run(table, { regParam: 0.1, out: fromTable })).metrics).toEqual(expected.metrics);
    expect(testedIn(fromTable)).toEqual(testedIn(fromImages));
  });

  test('--group-pattern finds the same groups in the paths of a table of features', async () => {
    const [fromImages, fromTable, table] = [scratchFolder(), scratchFolder(), join(scratchFolder(), 'f.parquet')];
    const groupPattern = '^[^/]*/([^/]+)/';
    await featurize({ data, size: 64, out: table });
    await run(data, { groupPattern, out: fromImages });
    await run(table, { groupPattern, out: fromTable });
    expect(testedIn(fromTable)).toEqual(testedIn(fromImages));
  });

  test('a pattern that finds nothing is refused', async () => {
    await expect(run(data, { groupPattern: 'video(\\d+)' })).rejects.toThrow('finds no group');
  });
});

test("Roboflow's copies stay together, and are a leak when the user's split parts them", async () => {
  const files = await views((subject, view) => `${subject}_jpg.rf.${String(view).repeat(32)}`);
  const out = scratchFolder();
  await run(scratchFolder(files), { out });
  expect(new Set(testedIn(out).map((origin) => origin.split('.rf.')[0])).size).toBe(8);
  const parted = Object.entries(files).map(([path, file]) => [
    `${path.endsWith('0.png') ? 'test' : 'train'}/${path}`,
    file,
  ]);
  expect(leaksIn(await run(scratchFolder(Object.fromEntries(parted))))).toContainEqual(
    expect.objectContaining({ cause: 'groups', rest: { count: 0 } }),
  );
});

test('fifteen re-encodings stay on one side', async () => {
  const files: Record<string, Uint8Array> = {};
  for (let subject = 0; subject < 10; subject++)
    for (let copy = 0; copy < 15; copy++)
      files[`${'ab'[subject % 2]}/${subject}-${copy}.jpg`] = await digit(subject, 0)
        .resize(112, 112)
        .jpeg({ quality: 50 + 3 * copy })
        .toBuffer();
  const out = scratchFolder();
  const { counts } = await run(scratchFolder(files), { out });
  expect([counts.test, new Set(testedIn(out).map((origin) => basename(origin).split('-')[0])).size]).toEqual([30, 2]);
});

test('evaluate knows the images that the model was trained on, under any names', async () => {
  const [files, model] = [await digitFiles(['a', 'b'], 10), scratchFolder()];
  const { metrics } = await run(scratchFolder(files), { out: model });
  const renamed = scratchFolder(Object.fromEntries(Object.entries(files).map(([path, file]) => [`${path}.png`, file])));
  const leaks = leaksIn(await evaluate({ model, data: renamed, out: scratchFolder() }));
  expect(leaks).toMatchObject([{ cause: 'trained-on', rest: { count: 4, accuracy: metrics.accuracy } }]);
  expect(leaks[0].message).toContain('trained on 16 of these 20 images');
  const fresh = scratchFolder(await digitFiles(['a', 'b'], 5, 10));
  expect(leaksIn(await evaluate({ model, data: fresh, out: scratchFolder() }))).toEqual([]);
});

test('eight links to each file do not narrow the intervals', async () => {
  const labels = [...'01234567'];
  const [data, model] = [scratchFolder(await digitFiles(labels, 4, 5)), scratchFolder()];
  await run(await digitFolder(labels, 3), { out: model });
  const intervalsOf = async () => (await evaluate({ model, data, out: scratchFolder() })).intervals;
  const once = await intervalsOf();
  for (const path of Object.keys(await digitFiles(labels, 4, 5)))
    for (let link = 1; link < 8; link++) symlinkSync(join(data, path), join(data, `${path}.${link}.png`));
  const linked = await intervalsOf();
  expect(Object.values(linked).flat()).toEqual(
    Object.values(once)
      .flat()
      .map((end) => expect.closeTo(end, 6)),
  );
});

test('no interval reads as certainty', async () => {
  const rows = Array.from({ length: 100 }, (_, at) => `${at % 2},${(at % 2) * 100 + Math.sin(at)}`);
  const { metrics, intervals } = await run(tableOf(['label,x', ...rows]));
  expect([metrics.accuracy, intervals.f1, intervals.macroF1]).toEqual([1, intervals.accuracy, intervals.accuracy]);
  expect(formatInterval('accuracy', [0.9998, 1])).toBe('99.9% to 100.0%');
});

test('a score that the largest class would get says so, and imbalance names its flag', async () => {
  const data = tableOf([
    'label,x',
    ...Array.from({ length: 200 }, (_, at) => `${Number(at < 20)},${Math.sin(at * at)}`),
  ]);
  const { findings } = await run(data);
  expect(findings.find(({ kind }) => kind === 'baseline')?.message).toContain(
    '90.0% is no better than always naming the largest class, "0"',
  );
  expect(findings.find(({ kind }) => kind === 'imbalance')?.message).toMatch(
    /144 training rows against 16.*--class-weight/,
  );
  expect(kindsIn(await run(data, { classWeight: 'balanced' }))).not.toContain('imbalance');
});

test('rows that are equal by chance do not undo the stratification', async () => {
  const rows = Array.from({ length: 1000 }, (_, at) =>
    [at % 2, (at >> 1) & 1, (at >> 2) & 1, Number(at % 2 === 1 || at % 7 === 0)].join(),
  );
  const evaluation = await run(tableOf(['label,a,b,c', ...rows]));
  expect(evaluation.perClass.map(({ support }) => support)).toEqual([100, 100]);
  expect(kindsIn(evaluation)).not.toContain('duplicate');
});

test('groups that hold several classes are split in proportion, and whole', async () => {
  const rows = Array.from({ length: 600 }, (_, at) => `${at % 3},g${Math.floor(at / 12)},${(at % 3) + Math.sin(at)}`);
  const out = scratchFolder();
  const { perClass } = await run(tableOf(['label,site,x', ...rows]), { groupColumn: 'site', out });
  expect(perClass.map(({ support }) => support)).toEqual([40, 40, 40]);
  expect(new Set(testedIn(out).map((origin) => Math.floor((Number(origin.split('line ')[1]) - 2) / 12))).size).toBe(10);
});
