import { readFileSync, writeFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { describe, expect, test } from 'vitest';
import {
  expectCurrent,
  expectSaved,
  expectText,
  openFolderPage,
  openSecondTab,
  press,
} from '../support/review-page.js';
import '../support/shared-cache.js';

function makeSignal() {
  let resolve = () => {};
  const promise = new Promise<void>((given) => {
    resolve = given;
  });
  return { promise, resolve };
}

/** Holds back the next answer to such a request, which the server has already given, until `release` is called. */
async function holdAnswer(page: Page, path: RegExp) {
  const held = makeSignal();
  const released = makeSignal();
  await page.route(
    path,
    async (route) => {
      const response = await route.fetch();
      held.resolve();
      await released.promise;
      await route.fulfill({ response });
    },
    { times: 1 },
  );
  return { isHeld: held.promise, release: released.resolve };
}

describe("the review's page", { tags: 'browser' }, () => {
  test('shows a key at once, and a late answer takes nothing back', async () => {
    const { page, names, incidents } = await openFolderPage('a,b');
    const old = await holdAnswer(page, /page\?list=useful/);
    await press(page, '1');
    await old.isHeld;
    const saving = await holdAnswer(page, /decide$/);
    await press(page, '2', 'x');
    const expectAllShown = async () => {
      await expectCurrent(page, names[3]);
      expect(await page.locator('.card.decided b').allTextContents()).toEqual(['✓ a', '✓ b', '✗ left out']);
    };
    await expectAllShown();
    old.release();
    await saving.isHeld;
    await expectText(page, '#count-decided', '1');
    await expectAllShown();

    // A second decision on an image whose first is still on its way.
    await press(page, 'ArrowLeft', '1');
    saving.release();
    await expectSaved(page, { [names[0]]: ['a'], [names[1]]: ['b'], [names[2]]: ['a'] });
    expect(incidents).toEqual([]);
  });

  test('gives no label to an image of the next page before that is shown', async () => {
    const { page, names } = await openFolderPage('a,b', { count: 26 });
    const next = await holdAnswer(page, /at=24/);
    await press(page, ...Array(23).fill('ArrowRight'), '1');
    await next.isHeld;
    await press(page, '1', 'x');
    next.release();
    await expectText(page, '.cards', '25 to 26');
    const first = await page.locator('.card small').first().textContent();
    await press(page, '2');
    await expectSaved(page, { [names[23]]: ['a'], [String(first)]: ['b'] });
  });

  test('does not put back the text of a search that is cleared before its answer comes', async () => {
    const { page, names } = await openFolderPage('a,b');
    const search = await holdAnswer(page, /name=/);
    await press(page, '/', ...names[0], 'Enter');
    await search.isHeld;
    await press(page, '/', 'Backspace');
    search.release();
    await expectText(page, '.cards', '1 to 1 of 1');
    await press(page, 'Enter');
    await expectText(page, '.cards', 'of 6');
  });

  test('undoes only what its own tab did, also after a reload', async () => {
    const { page, names } = await openFolderPage('a,b');
    await press(page, '1', '1');
    await expectText(page, '#count-decided', '2');
    const other = await openSecondTab(page);
    await press(other, 'u');
    await expectText(other, '[role=status]', 'nothing to undo');
    await press(other, 'ArrowLeft', '2', '2');
    await expectText(other, '#count-decided', '3');

    await page.reload();
    await expectCurrent(page, names[2]);
    await press(page, 'u');
    await page.locator('[role=alert]').waitFor();
    await press(page, 'u');
    await expectSaved(page, { [names[1]]: ['b'], [names[2]]: ['b'] });
  });

  test("never saves old ticks over another tab's decision, and says so until that is seen", async () => {
    const { page, names } = await openFolderPage('a,b,c', { multiLabel: true });
    const other = await openSecondTab(page);
    await press(page, '1');
    await press(other, '2', 'Enter');
    await expectText(other, '#count-decided', '1');
    // This brings the other tab's decision into view, under ticks that are older.
    await press(page, 'ArrowRight', '3', 'Enter');
    await expectText(page, '#count-decided', '2');
    await press(page, 'PageUp', '3', 'Enter');
    await expectText(page, '[role=alert]', `Not saved: ${names[0]}`);
    await expect.poll(() => page.locator('.card').first().textContent()).not.toContain('not saved');
    await press(page, 'PageUp');
    await expectText(page, '.focus button.main', 'Save b');
    await expectText(page, '[role=alert]', `Not saved: ${names[0]}`);
    await expectSaved(page, { [names[0]]: ['b'], [names[1]]: ['c'] });
  });

  test('saves ticks only on Enter or Shift A, which takes those of images with no suggestion too', async () => {
    const { page, names } = await openFolderPage('a,b', { multiLabel: true });
    await expectText(page, '#hint', 'ticks or unticks its label. Enter saves.');
    await press(page, '1', 'Enter', 'ArrowLeft', '2', 'ArrowRight', '2', 'Space');
    await expectText(page, '[role=status]', 'A tick goes to each');
    await press(page, 'Escape', 'c');
    await page.getByRole('button', { name: 'Not saved 2' }).click();
    await expectText(page, '#useful .cards', 'Save 2 ticked');
    await expectSaved(page, { [names[0]]: ['a'] });
    await press(page, 'Shift+A');
    await expectSaved(page, { [names[0]]: ['a', 'b'], [names[1]]: ['b'] });
  });

  test('shows both sides when a spreadsheet disagrees, and one key settles it', async () => {
    const { page, names, manifest } = await openFolderPage('ant,bee,cat');
    await press(page, '1', '1');
    await expectText(page, '#count-decided', '2');
    await expect.poll(() => readFileSync(manifest, 'utf8').match(/,ant,/g)?.length).toBe(2);
    const opened = readFileSync(manifest, 'utf8');
    await press(page, 'PageUp', '2', 'PageUp', 'ArrowRight', '2');
    await expect.poll(() => readFileSync(manifest, 'utf8').match(/,bee,/g)?.length).toBe(2);
    writeFileSync(manifest, opened.replaceAll(',ant,', ',cat,'));

    await press(page, 't');
    await expectText(page, '#unsettled .cards', 'of 2');
    await expectText(page, '[aria-live] .notice', 'labels.csv');
    const expected: Record<string, string[]> = {};
    for (const [at, key] of ['g', 'h'].entries()) {
      await expectText(page, '#count-unsettled', String(2 - at));
      const sides = await page.locator('.sides b').allTextContents();
      expect(sides.toSorted()).toEqual(['bee', 'cat']);
      expected[await page.locator('.focus > .picture small').innerText()] = [sides[at]];
      await press(page, key);
    }
    await expectText(page, '#count-unsettled', '0');
    expect(Object.keys(expected).sort()).toEqual(names.slice(0, 2).sort());
    await expectSaved(page, expected);
  });
});
