import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { evaluate, predict, type RunEvent, sql, train } from '../../layers/index.js';
import { isDrift } from '../../layers/learning/familiarity.js';
import { collect, readCsv, readJsonFile } from '../support/cli.js';
import { digitFiles, digitFolder, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const LABELS = ['a', 'b', 'c', 'd', 'e'];
const pictures = await Promise.all(
  Array.from({ length: 10 }, async (_, at) => [
    `a/${at}.png`,
    await scene(30 + at, 40)
      .rotate(90 * at)
      .png()
      .toBuffer(),
  ]),
);
const [strangers, own, model] = [
  scratchFolder(Object.fromEntries(pictures)),
  scratchFolder(await digitFiles(LABELS, 20, 30)),
  scratchFolder(),
];
await train({ data: await digitFolder(LABELS, 30), out: model, size: 64 });

async function run(data: string, options = {}) {
  const events: RunEvent[] = [];
  const rows = await collect(predict({ model, data, onEvent: (event) => events.push(event), ...options }));
  return { rows, warnings: events.filter(({ type }) => type === 'warning') };
}

test('few new images of its own kind are flagged, and their familiarity is spread from 0 to 1', async () => {
  const { rows, warnings } = await run(own);
  expect(rows.filter(({ unfamiliar }) => unfamiliar).length).toBeLessThanOrEqual(10);
  expect(rows.filter(({ familiarity }) => familiarity > 0.5).length).toBeGreaterThan(30);
  expect(rows.filter(({ familiarity }) => familiarity < 0.5).length).toBeGreaterThan(30);
  expect(rows.filter(({ familiarity, unfamiliar }) => unfamiliar !== familiarity < 0.05)).toEqual([]);
  expect(warnings).toEqual([]);
});

test('other pictures are flagged, with a warning from a model with no reference, and unlabelled on request', async () => {
  const { reference, ...rest } = readJsonFile(join(model, 'model.json'));
  const { rows, warnings } = await run(strangers, { model: scratchFolder({ 'model.json': JSON.stringify(rest) }) });
  expect(rows).toEqual(Array(10).fill(expect.objectContaining({ unfamiliar: true, prediction: expect.any(String) })));
  expect(warnings).toMatchObject([{ message: expect.stringContaining('10 of the 10 images are unfamiliar') }]);
  expect((await run(strangers, { rejectUnfamiliar: true })).rows.map(({ prediction }) => prediction)).toEqual(
    Array(10).fill(null),
  );
  const { findings } = await evaluate({ model, data: strangers, out: scratchFolder() });
  expect(findings.map(({ kind }) => kind)).toContain('unfamiliar');
});

test('the columns follow the error in a file that can be replaced, and SQL has them', async () => {
  const out = join(scratchFolder(), 'rows.csv');
  for (const _ of [1, 2]) await predict({ model, data: strangers, out });
  const [row] = readCsv(out);
  expect(Object.keys(row).slice(-4)).toEqual(['error', 'familiarity', 'unfamiliar', 'modelVersion']);
  const query = `select m_familiarity('${row.origin}') as share, m_unfamiliar('${row.origin}') as flag`;
  expect(await collect(sql({ query, models: { m: model } }))).toEqual([{ share: Number(row.familiarity), flag: true }]);
});

test('the summary is small, and a model without one works as before', async () => {
  const { familiarity, ...rest } = readJsonFile(join(model, 'model.json'));
  expect(JSON.stringify(familiarity).length).toBeLessThan(60_000);
  const old = scratchFolder();
  writeFileSync(join(old, 'model.json'), JSON.stringify(rest));
  const { rows, warnings } = await run(strangers, { model: old });
  expect([Object.keys(rows[0]), warnings]).toEqual([
    ['origin', 'prediction', 'probability', 'rawPrediction', 'modelVersion'],
    [],
  ]);
  await expect(run(strangers, { model: old, rejectUnfamiliar: true })).rejects.toThrow('Train it again');
});

test('the audit shows a training image that is unlike the rest', async () => {
  const data = await digitFolder(LABELS, 30, { 'b/odd.png': pictures[0][1] });
  const { findings } = await train({ data, test: own, out: scratchFolder(), size: 64 });
  expect(findings.find(({ kind }) => kind === 'outlier')?.origins).toEqual([join(data, 'b/odd.png')]);
});

test('a batch is warned of only when chance cannot explain it', () => {
  expect([isDrift(1, 1), isDrift(2, 10), isDrift(12, 100), isDrift(900, 10_000)]).toEqual(Array(4).fill(false));
  expect([isDrift(5, 5), isDrift(20, 100), isDrift(1500, 10_000)]).toEqual(Array(3).fill(true));
});
