import { chromium, type Page } from 'playwright-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findChromium } from '../../scripts/chromium.js';
import { expectCurrent, expectSaved, expectText, openFolderPage, press } from '../support/review-page.js';
import '../support/shared-cache.js';

const focusedId = (page: Page) => page.evaluate(() => document.activeElement?.id);

describe("on the review's page", { tags: 'browser' }, () => {
  test('a typed label is taken as typed, and a new class changes no key', async () => {
    const { page, names } = await openFolderPage('roses,sunflowers', { count: 8 });
    await expectText(page, '#hint', 'A number key saves');
    await press(page, 'l', ...'flower', 'Enter', 'l', ...'ROSES', 'Enter');
    await press(page, 'l', ...'sun', 'ArrowDown', 'ArrowDown', 'ArrowUp', 'Enter', 'l', '1', 'Enter');
    await press(page, 'l', ...'aster', 'Enter');
    await expectText(page, '#count-decided', '5');
    await page.reload();
    await expectCurrent(page, names[5]);
    await press(page, '1', '3', '5');
    const labels = ['flower', 'roses', 'sunflowers', '1', 'aster', 'roses', 'flower', 'aster'];
    await expectSaved(page, Object.fromEntries(labels.map((label, at) => [names[at], [label]])));
  });

  test('keys in the class menu save nothing, and / reaches the search from anywhere', async () => {
    const { page, names } = await openFolderPage('ax,kay,x1');
    await press(page, '1', '2', '3', 'd');
    await expectText(page, '#decided .cards', 'of 3');
    const menu = page.getByLabel('Show one class');
    await menu.focus();
    await press(page, 'ArrowDown', 'ArrowDown', 'ArrowDown');
    await expectCurrent(page, names[2]);
    expect(await menu.inputValue()).toBe('x1');
    await press(page, 'k', 'x', '1', 'Home', '/');
    expect(await focusedId(page)).toBe('name-search');

    await press(page, 'Escape', 'l', '/');
    expect(await focusedId(page)).toBe('name-search');
    await press(page, 'Escape', 'c');
    await expectText(page, '#issues', 'Labels are checked when you train');
    await press(page, 'Control+Alt+/');
    expect(await focusedId(page)).toBe('name-search');
    // L comes before the list does, and its letters are no shortcuts.
    await press(page, 'Escape', 'n', 'l', ...'xx', 'Enter');
    await expectSaved(page, { [names[0]]: ['ax'], [names[1]]: ['kay'], [names[2]]: ['x1'], [names[3]]: ['xx'] });
  });

  test('the selection outlasts a search, and the cursor keeps its place', async () => {
    const { page, names } = await openFolderPage('a,b', { count: 30 });
    await press(page, 'Space', '/', ...names[4], 'Enter', 'Space', '/', 'Backspace', 'Enter');
    await expectText(page, '.cards', 'of 30');
    await expectCurrent(page, names[4]);
    await expectText(page, '[role=status]', '2 images selected');
    await press(page, '2');
    await expectSaved(page, { [names[0]]: ['b'], [names[4]]: ['b'] });

    await press(page, 'ArrowRight', 'd');
    await page.locator('#decided').waitFor();
    await press(page, 'n');
    await page.locator('#useful').waitFor();
    await expectCurrent(page, names[6]);

    // Under a filter, each new label takes an image out of the list. None may be skipped at the end of a page.
    await press(page, 'u', 'Control+a', '1', 'Control+a');
    // A label's key is dropped until the next page has come.
    await expectText(page, '[role=status]', '6 images selected');
    await press(page, '1', 'e');
    await expectText(page, '#count-decided', '30');
    await page.getByLabel('Show one class').selectOption('a');
    await press(page, 'd');
    await expectText(page, '#decided .cards', 'of 30');
    await press(page, 'PageDown');
    await expectText(page, '.cards', '25 to 30');
    const following = await page.locator('.focus > .picture small').innerText();
    await press(page, 'ArrowLeft', '2');
    await expectText(page, '.cards', 'of 29');
    await expectCurrent(page, following);
  });

  test('the buttons show their keys on a computer with no mouse', async () => {
    const { page } = await openFolderPage('a,b', { count: 2 });
    // In Blink's settings, 1 means none.
    const args = ['--disable-gpu', '--blink-settings=primaryHoverType=1,primaryPointerType=1'];
    const browser = await chromium.launch({ ...findChromium(), args });
    onTestFinished(() => browser.close());
    const mouseless = await browser.newPage({ storageState: await page.context().storageState() });
    await mouseless.goto(page.url());
    await expectText(mouseless, '#labels kbd', '1');
    expect(await mouseless.evaluate("matchMedia('(hover: none)').matches")).toBe(true);
    expect(await mouseless.locator('#labels kbd').first().isVisible()).toBe(true);
  });

  test('the image, its card and its labels are in view, and no button is cut, at each width', async () => {
    const classes = 'cardboard,glass,metal,miscellaneous plastic wrapping,paper';
    const { page, names } = await openFolderPage(classes, { count: 24 });
    await press(page, '4');
    for (const [width, height] of [
      [400, 800],
      [1280, 720],
      [1920, 1000],
    ]) {
      await page.setViewportSize({ width, height });
      for (const [key, name] of [
        ['PageDown', names[23]],
        ['PageUp', names[0]],
      ]) {
        await press(page, key);
        await expectCurrent(page, name);
        expect(await page.evaluate(findHidden), `${width} px, ${key}`).toEqual([]);
      }
    }
  });
});

/** Runs in the browser. */
function findHidden() {
  const wanted = document.querySelectorAll('.focus img, .card[aria-current=true], #labels button, .decisions button');
  const outside = [...wanted].filter((element) => {
    const { left, top, right, bottom } = element.getBoundingClientRect();
    return left < -1 || top < -1 || right > innerWidth + 1 || bottom > innerHeight + 1;
  });
  const cut = [...document.querySelectorAll('html, button')].filter((each) => each.scrollWidth > each.clientWidth);
  return [...outside, ...cut].map((element) => element.outerHTML.slice(0, 120));
}
