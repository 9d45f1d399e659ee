import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { serve, train } from '../../layers/index.js';
import { fitsWidth, openPage } from '../support/browser.js';
import { findSample } from '../support/docs.js';
import { digit, digitFolder, pairFiles, scene } from '../support/images.js';
import { redNetwork, withRedPatch } from '../support/red-patch.js';
import { scratchFolder } from '../support/scratch.js';
import { staticSite } from '../support/static-site.js';
import '../support/shared-cache.js';

const WAITING = { timeout: 60_000 };
const MARKUP = '<script>alert(1)<b>';

async function pageFor(data: string) {
  const { out } = await train({ data, backbone: 'efficientnet-lite0', size: 96, out: scratchFolder() });
  const { url, close } = await serve({ model: out, port: 0 });
  onTestFinished(close);
  const opened = await openPage(url);
  await opened.page.locator('.drop').waitFor();
  return opened;
}

/** Drops or pastes a file, and gives its answer once that is there. */
async function give(page: Page, how: 'drop' | 'paste', name: string, file: Uint8Array) {
  await page.locator('.drop').evaluate(
    (zone, { how, name, bytes }) => {
      const files = new DataTransfer();
      files.items.add(new File([Uint8Array.from(bytes)], name));
      const options = { dataTransfer: files, clipboardData: files, bubbles: true, cancelable: true };
      zone.dispatchEvent(how === 'drop' ? new DragEvent(how, options) : new ClipboardEvent(how, options));
    },
    { how, name, bytes: [...file] },
  );
  const answer = page.locator('.answer, section:has(p.wrong)').filter({ hasText: name });
  await answer.waitFor();
  return answer;
}

test('shows the probabilities, heat map and familiarity of what is dropped or pasted', {
  tags: 'browser',
}, async () => {
  const { page, incidents } = await pageFor(await digitFolder([MARKUP, 'a & "b"', 'two'], 12));

  const dropped = await give(page, 'drop', '"><img src=x onerror=alert(2)>.png', await digit(0, 3).png().toBuffer());
  expect(await dropped.locator('h2').textContent()).toBe(MARKUP);
  const shares = (await dropped.locator('td.number').allTextContents()).map(Number.parseFloat);
  expect([shares.length, shares[0] + shares[1] + shares[2]]).toEqual([3, expect.closeTo(100, 0)]);
  expect(await dropped.locator('.unfamiliar').count()).toBe(0);

  const heat = dropped.locator('.heat');
  expect([await heat.isVisible(), await heat.evaluate((image) => image.naturalWidth)]).toEqual([true, 28]);
  const before = await heat.getAttribute('src');
  await dropped.getByRole('button', { name: 'two' }).click();
  await dropped.getByText('Evidence for two').waitFor();
  expect(await heat.getAttribute('src')).not.toBe(before);
  await page.locator('#heat').uncheck();
  expect(await heat.isVisible()).toBe(false);

  const pasted = await give(page, 'paste', 'photo.jpg', await scene(300, 200).jpeg().toBuffer());
  expect(await pasted.locator('.unfamiliar').textContent()).toContain('Unfamiliar');
  expect(await fitsWidth(page, 360)).toBe(true);
  expect([incidents, await page.locator('main script:not([src]), [onerror]').count()]).toEqual([[], 0]);

  const refused = await give(page, 'drop', 'notes.txt', Buffer.from('Hello'));
  expect(await refused.textContent()).toContain('Cannot read notes.txt');
});

test('shows several labels for an image', { tags: 'browser' }, async () => {
  const pairs = await pairFiles(48);
  const { page, incidents } = await pageFor(scratchFolder(pairs));
  const answer = await give(page, 'drop', 'pair.png', pairs['4.png']);
  expect([await answer.locator('h2').textContent(), incidents]).toEqual(['<b>one</b>, two', []]);
});

/** Drags a folder from the disk, which a script in the page cannot do. */
async function dropFolder(page: Page, folder: string) {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: [folder], dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const)
    await session.send('Input.dispatchDragEvent', { type, x: 200, y: 200, data });
}

async function pageForRed(options = {}) {
  const model = redNetwork('classifier');
  const { url, close } = await serve({ model, labels: ['plain', 'red'], port: 0, ...options });
  onTestFinished(close);
  const { page } = await openPage(url);
  await page.getByText('2 classes').waitFor();
  return { page, model };
}

test('labels the images in a dropped folder and its subfolders', { tags: 'browser' }, async () => {
  const { page } = await pageForRed();
  await dropFolder(page, scratchFolder({ 'notes.txt': 'Hello' }));
  await page.getByText('That folder holds no images').waitFor();

  const red = await withRedPatch(48, 48, [0.5, 0.5]).png().toBuffer();
  const plain = await withRedPatch(48, 48).png().toBuffer();
  // More than Chromium lists at once.
  const many = Object.fromEntries(Array.from({ length: 101 }, (_, at) => [`b/c/${at}.png`, plain]));
  await dropFolder(page, scratchFolder({ 'a.png': red, '._a.png': 'x', '.git/a.png': red, 'a.txt': 'x', ...many }));
  await expect
    .poll(() => page.locator('section:not(.drop) h2').allTextContents(), WAITING)
    .toEqual(['red', ...Array(101).fill('plain')]);
});

test('asks again when the model is replaced, and says why an image is left unlabelled', {
  tags: 'browser',
}, async () => {
  const { page, model } = await pageForRed({ minConfidence: 0.6 });
  const answer = await give(page, 'drop', 'plain.png', await withRedPatch(48, 48).png().toBuffer());
  expect(await answer.locator('h2').textContent()).toBe('plain');
  // This network's two outputs are equal for a grey image.
  copyFileSync(redNetwork('pooled'), model);
  await answer.getByRole('heading', { name: 'Left unlabelled' }).waitFor();
  expect(await answer.locator('.reason').textContent()).toContain('50.0%, and the minimum confidence is 60.0%');
});

test('labels a photo from the camera, turns the camera off, and says when it is refused', {
  tags: 'browser',
}, async () => {
  const { url, close } = await serve({ model: redNetwork('classifier'), port: 0 });
  onTestFinished(close);
  const { page, incidents } = await openPage(url);
  const press = (name: string) => page.getByRole('button', { name }).click();
  await press('Use the camera');
  await press('Take a photo');
  const picture = page.locator('.answer', { hasText: 'camera-1.jpg' }).locator('img').first();
  await expect.poll(() => picture.evaluate((image) => image.naturalWidth / image.naturalHeight), WAITING).toBe(4 / 3);
  await page.evaluate("window.track = document.querySelector('video').srcObject.getTracks()[0]");
  await press('Stop the camera');
  await page.waitForFunction(() => window.track.readyState === 'ended');

  await page.evaluate(() => {
    navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException('', 'NotAllowedError'));
  });
  await press('Use the camera');
  expect([await page.getByRole('alert').textContent(), incidents]).toEqual([expect.stringContaining('Allow it'), []]);
});

test("the manual's page can call it from an origin that --cors names, and from no other", {
  tags: 'browser',
}, async () => {
  const site = scratchFolder({ 'index.html': '' });
  const [allowed, other] = [await staticSite(site), await staticSite(site)];
  const events: unknown[] = [];
  const { url, close } = await serve({
    model: redNetwork('classifier'),
    labels: ['plain', 'red'],
    port: 0,
    cors: [allowed],
    onEvent: (event) => event.type === 'warning' && events.push(event.message),
  });
  onTestFinished(close);
  writeFileSync(join(site, 'index.html'), findSample('html', '/predict').replace('http://127.0.0.1:8080', url));
  const buffer = await withRedPatch(48, 48, [0.5, 0.5]).png().toBuffer();
  // JSON makes the browser send a preflight request first.
  const postJson = `fetch('${url}/predict', {
    method: 'POST', headers: { 'Content-Type': 'application/json' }, body: '{"image": "${buffer.toString('base64')}"}',
  }).then((response) => [response.status, response.headers.has('Graft-Model-Version')], (error) => error.name)`;

  const { page } = await openPage(allowed);
  await page.locator('input').setInputFiles({ name: 'red.png', mimeType: 'image/png', buffer });
  await page.locator('output', { hasText: 'red' }).waitFor();
  expect(await page.evaluate(postJson)).toEqual([200, true]);
  await page.goto(other);
  expect(await page.evaluate(postJson)).toBe('TypeError');
  expect(events).toEqual([expect.stringMatching(`A page of ${new URL(other).origin} .* --cors`)]);
});
