import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium } from 'playwright-core';
import { afterAll } from 'vitest';

let browser: Browser | undefined;
afterAll(() => browser?.close());

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  );
  const found = [
    process.env.CHROMIUM ?? '',
    ...onPath,
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  ].find(existsSync);
  if (!found) throw new Error('These tests need Chromium or Chrome. Install one, or set CHROMIUM to its path.');
  return found;
}

/** Opens a file, and gathers every console message, script error, dialog and request that it causes. */
export async function openPage(path: string) {
  browser ??= await chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] });
  const page = await browser.newPage({ offline: true });
  const url = pathToFileURL(path).href;
  const incidents: string[] = [];
  page.on('console', (message) => incidents.push(message.text()));
  page.on('pageerror', (error) => incidents.push(error.message));
  page.on('dialog', (dialog) => dialog.dismiss().then(() => incidents.push(dialog.message())));
  page.on(
    'request',
    (request) => request.url() === url || request.url().startsWith('data:') || incidents.push(request.url()),
  );
  await page.goto(url);
  return { page, incidents };
}
