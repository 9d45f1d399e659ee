import { join } from 'node:path';
import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { evaluate, explain, exportModel, readImages, review, serve } from '../../layers/index.js';
import { fitsWidth, openPage } from '../support/browser.js';
import { checkpointFolder, textCheckpointFolder } from '../support/checkpoints.js';
import { digitFolder, pairFiles, scene } from '../support/images.js';
import { mislabelledFolder, png, quickRun, unlabelledFiles } from '../support/review.js';
import { scratchFolder } from '../support/scratch.js';
import { staticSite } from '../support/static-site.js';
import '../support/shared-cache.js';

const LABELS = ['cardboard', 'glass', 'miscellaneous plastic'];

/** Runs in the browser. Gives the ordinary words that start on one line and end on another. */
function brokenWords() {
  const broken: string[] = [];
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let text = texts.nextNode(); text; text = texts.nextNode()) {
    // It cannot wrap, and an ellipsis in upright text would look as if it did.
    if (getComputedStyle(text.parentElement as Element).whiteSpace === 'nowrap') continue;
    for (const { 0: word, index } of (text.textContent ?? '').matchAll(/(?<!\S)\p{L}{2,14}(?!\S)/gu)) {
      const range = document.createRange();
      range.setStart(text, index);
      range.setEnd(text, index + word.length);
      if (new Set([...range.getClientRects()].map(({ top }) => top)).size > 1) broken.push(word);
    }
  }
  return broken;
}

/** Checks the page as it is now, on a phone and on a wide screen, in light and in dark. */
async function expectAccessible(page: Page) {
  await page.evaluate(`if (!window.axe) { ${axe.source} }`);
  const faults: string[] = [];
  for (const width of [390, 1280]) {
    if (!(await fitsWidth(page, width))) faults.push(`${width} px: the page is wider than the screen`);
    for (const word of await page.evaluate(brokenWords)) faults.push(`${width} px: "${word}" is broken`);
    for (const colorScheme of ['light', 'dark'] as const) {
      await page.emulateMedia({ colorScheme });
      const { violations } = await page.evaluate<axe.AxeResults>("axe.run({ resultTypes: ['violations'] })");
      for (const { id, nodes } of violations)
        faults.push(`${width} px, ${colorScheme}: ${id} at ${nodes[0].html.slice(0, 80)}. ${nodes[0].failureSummary}`);
    }
  }
  expect(faults).toEqual([]);
}

/** `sections` are what the page must have for the check to mean something. */
async function expectAccessibleFile(path: string, sections: readonly string[]) {
  const { page } = await openPage(path);
  for (const selector of sections) expect(await page.locator(selector).count(), selector).toBeGreaterThan(0);
  await expectAccessible(page);
}

describe('axe-core finds no fault, and no word is broken, in', { tags: 'browser' }, () => {
  let [data, run, multiLabelRun] = ['', '', ''];
  const fileNamed = (name: string) => join(scratchFolder(), name);

  beforeAll(async () => {
    data = await mislabelledFolder(LABELS, 'wrong.png', {
      'train/glass/empty.png': '',
      'train/glass/copy.png': await png(0, 1),
    });
    run = await quickRun(data);
    multiLabelRun = await quickRun(scratchFolder(await pairFiles(48)));
  });

  test('a training report', () =>
    expectAccessibleFile(join(run, 'report.html'), [
      '#answer',
      '#findings',
      '.matrix',
      '#mistakes .heat',
      '#skipped td',
    ]));

  test('a multi-label report', () => expectAccessibleFile(join(multiLabelRun, 'report.html'), ['#precision-recall']));

  test("evaluate's report", async () => {
    const { out } = await evaluate({ model: run, data: join(data, 'test'), out: scratchFolder() });
    await expectAccessibleFile(join(out, 'report.html'), ['.matrix']);
  });

  test('a report with a leaderboard and a table of networks', async () => {
    const backbone = `efficientnet-lite0+${checkpointFolder('dinov2')}`;
    const tuned = await quickRun(await digitFolder(LABELS, 10), { backbone, size: 48, fit: ['fill', 'crop'] });
    await expectAccessibleFile(join(tuned, 'report.html'), ['#leaderboard td', '#networks td']);
  });

  test('a report of more classes than its confusion table holds', async () => {
    const files: Record<string, Uint8Array> = {};
    for (let at = 0; at < 21 * 5; at++) files[`class-${at % 21}/${at}.png`] = await png(at % 10, Math.floor(at / 10));
    const many = await quickRun(scratchFolder(files), { size: 32, regParam: 0.1 });
    await expectAccessibleFile(join(many, 'report.html'), ['.heatmap']);
  });

  test("explain's sheet", async () => {
    const { out } = await explain({ model: run, data: join(data, 'train/glass'), out: fileNamed('sheet.html') });
    await expectAccessibleFile(out, ['.heat', '#skipped td']);
  });

  test('the contact sheet', async () => {
    const { out } = await readImages({ data: join(data, 'train/glass'), out: fileNamed('sheet.html') });
    await expectAccessibleFile(out, ['img', '.wrong']);
  });

  const served = async () => {
    const { url, close } = await serve({ model: run, port: 0 });
    onTestFinished(close);
    return url;
  };
  const exported = async () => staticSite((await exportModel({ model: run, web: scratchFolder() })).out);

  test.each([
    ["serve's page", served],
    ['the exported page', exported],
  ])('%s, before and after its answers, and with the camera on', async (_, start) => {
    const { page } = await openPage(await start());
    await page.getByText(/3 (classes|labels)/).waitFor();
    await expectAccessible(page);

    const files = {
      'digit.png': await png(2, 40),
      'photo.jpg': await scene(300, 200).jpeg().toBuffer(),
      'notes.txt': Buffer.from('Hello'),
    };
    await page
      .locator('input[type=file]')
      .setInputFiles(Object.entries(files).map(([name, buffer]) => ({ name, buffer, mimeType: 'image/png' })));
    for (const selector of ['.unfamiliar', 'p.wrong']) await page.locator(selector).waitFor();
    await page.getByRole('button', { name: 'Use the camera' }).click();
    await page.locator('.camera button:enabled').waitFor();
    await expectAccessible(page);
  });

  test("review's page, in each of its views", async () => {
    const running = await review({
      run,
      data: scratchFolder(await unlabelledFiles([0, 1, 2], 2)),
      out: scratchFolder(),
    });
    onTestFinished(running.close);
    const { page } = await openPage(running.url);
    const expectAccessibleAfter = async (keys: readonly string[], shown: string) => {
      for (const key of keys) await page.keyboard.press(key);
      await page.locator(shown).first().waitFor();
      await expectAccessible(page);
    };
    await expectAccessibleAfter([], '#issues .focus');
    await expectAccessibleAfter(['d'], '#decided');
    await expectAccessibleAfter(['n', '1', 'x'], '#useful .card .wrong:text("left out")');
    await expectAccessibleAfter(['s', 'l', 'g'], '#sure :text("New label")');
    await expectAccessibleAfter(['Escape', 'e', 'Space', 'ArrowRight', 'Space'], '#all :text("Select none")');
    await expectAccessibleAfter(['Escape', 'f'], '#all .workspace.large');
    await expectAccessibleAfter(['f', 'n', 'm'], '#useful #closest');
    await expectAccessibleAfter(['d', 'r'], '#change');
    await running.close();
    await expectAccessibleAfter(['1'], '[role=alert]');
  });

  test('a review that starts from names', async () => {
    const data = scratchFolder(await unlabelledFiles([0, 1], 5));
    const { url, close } = await review({
      data,
      classes: 'ant,bee',
      backbone: textCheckpointFolder(),
      out: scratchFolder(),
    });
    onTestFinished(close);
    const { page } = await openPage(url);
    await page.locator('#word-search').waitFor();
    await expectAccessible(page);
  });

  test('a review with several labels', async () => {
    const data = scratchFolder({ 'new.png': (await pairFiles(56))['54.png'] });
    const { url, close } = await review({ run: multiLabelRun, data });
    onTestFinished(close);
    const { page } = await openPage(url);
    await page.locator('#score').waitFor();
    await page.keyboard.press('n');
    await page.locator('#useful .focus').waitFor();
    await expectAccessible(page);
  });
});
