import { basename } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import type { Item } from '../../layers/contracts/review.js';
import { review } from '../../layers/index.js';
import { openPage } from './browser.js';
import { unlabelledFiles } from './review.js';
import { scratchFolder } from './scratch.js';

export async function expectText(page: Page, selector: string, text: string) {
  await expect.poll(() => page.locator(selector).first().textContent(), { timeout: 60_000 }).toContain(text);
}

export async function press(page: Page, ...keys: string[]) {
  for (const key of keys) await page.keyboard.press(key);
}

/** A review of unlabelled digits, which needs no training, and the names of its first page's files in order. */
export async function openFolderPage(classes: string, { count = 6, multiLabel = false } = {}) {
  const data = scratchFolder(await unlabelledFiles([0, 1], count / 2));
  const running = await review({ data, classes, multiLabel, backbone: 'efficientnet-lite0', out: scratchFolder() });
  onTestFinished(running.close);
  const opened = await openPage(running.url);
  await opened.page.locator('#useful .card').first().waitFor();
  return { ...running, ...opened, names: await opened.page.locator('.card small').allTextContents() };
}

export async function openSecondTab(page: Page) {
  const [tab] = await Promise.all([page.waitForEvent('popup'), page.evaluate(() => void window.open(location.href))]);
  await tab.locator('.review section').waitFor();
  return tab;
}

/** The latest decisions as the server has them, the oldest first. */
async function readDecided(page: Page) {
  const items: Item[] = await page.evaluate(async () => (await (await fetch('page?list=decided&at=0')).json()).items);
  return items.reverse().map((item) => ({ ...item, name: basename(item.origin) }));
}

export async function expectSaved(page: Page, expected: Record<string, string[] | undefined>) {
  const read = async () => Object.fromEntries((await readDecided(page)).map(({ name, labels }) => [name, labels]));
  await expect.poll(read, { timeout: 60_000 }).toStrictEqual(expected);
}

export const expectCurrent = (page: Page, name: string) => expectText(page, '.focus > .picture small', name);
