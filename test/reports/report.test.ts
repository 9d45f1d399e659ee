import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { train } from '../../layers/index.js';
import { openPage } from '../support/browser.js';
import { readJsonFile } from '../support/cli.js';
import { digit, digitFiles, digitFolder } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const LABELS = ['<img src=x onerror=alert(1)>', '=1+1', 'a & "b"'];
const percent = (share: number) => `${(share * 100).toFixed(1)}%`;

let evaluation: ReturnType<typeof readJsonFile>;
let opened: Awaited<ReturnType<typeof openPage>>;
const texts = (selector: string) => opened.page.locator(selector).allTextContents();

beforeAll(async () => {
  const out = scratchFolder();
  const test = scratchFolder({
    ...(await digitFiles(LABELS, 4, 20)),
    '=1+1/<b>wrong.png': await digit(0, 30).png().toBuffer(),
  });
  await train({ data: await digitFolder(LABELS, 10, { '=1+1/<script>.png': '' }), test, out, size: 128 });
  evaluation = readJsonFile(join(out, 'evaluation.json'));
  opened = await openPage(join(out, 'report.html'));
});

test('opens with no error, request or script', async () => {
  expect(opened.incidents).toEqual([]);
  expect(await opened.page.locator('script, [onerror]').count()).toBe(0);
});

test('shows the scores of evaluation.json', async () => {
  for (const [name, value] of Object.entries<number>(evaluation.metrics)) {
    expect([percent(value), value.toFixed(3)], name).toContain((await texts(`[data-metric=${name}]`))[0]);
  }
  expect(await texts('[data-interval=accuracy]')).toEqual([
    `95% interval ${evaluation.intervals.accuracy.map(percent).join(' to ')}`,
  ]);
  expect(await texts('#classes td')).toEqual(
    evaluation.perClass.flatMap(({ label, precision, recall, f1, support }) => [
      label,
      percent(precision),
      percent(recall),
      percent(f1),
      String(support),
    ]),
  );
});

test('shows the confusion matrix as counts and row shares', async () => {
  expect(await texts('#confusion tbody th')).toEqual(evaluation.labels);
  expect(await texts('#confusion td')).toEqual(
    evaluation.confusion.flatMap((row, at) =>
      row.map((count) => (count ? `${count} ${percent(count / evaluation.perClass[at].support)}` : '0')),
    ),
  );
});

test('draws a ROC curve for each class, and every point of the loss curve', async () => {
  expect(await opened.page.locator('#roc polyline').count()).toBe(3);
  expect((await opened.page.locator('#loss polyline').getAttribute('points'))?.split(' ')).toHaveLength(
    evaluation.training.objectiveHistory.length,
  );
});

test('pictures the mistakes and samples, and lists skipped files and settings', async () => {
  expect((await texts('#mistakes figcaption')).join()).toContain('labelled =1+1<b>wrong.png');
  expect(
    await opened.page.locator('#samples img').evaluateAll((images) => images.map((image) => image.naturalWidth)),
  ).toEqual(Array(13).fill(28));
  expect(await texts('#skipped td')).toEqual([expect.stringContaining('<script>.png'), 'the file is empty']);
  expect((await texts('#settings dd')).join()).toContain(`${evaluation.training.regParam}, chosen by 5-fold`);
});
