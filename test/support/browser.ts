import { pathToFileURL } from 'node:url';
import { type Browser, chromium } from 'playwright-core';
import { afterAll } from 'vitest';
import { findChromium } from '../../scripts/chromium.js';

let browser: Browser | undefined;
afterAll(() => browser?.close());

/** Opens a file, and gathers every console message, script error, dialog and request that it causes. */
export async function openPage(path: string) {
  browser ??= await chromium.launch({ ...findChromium(), args: ['--disable-gpu', '--disable-quic'] });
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
