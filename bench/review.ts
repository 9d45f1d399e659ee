/** How long a key takes to show its result in a review of many images, and how much memory the server takes. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { chromium, type Page } from 'playwright-core';
import sharp from 'sharp';
import { chunked } from '../layers/collections.js';
import { FeatureCache } from '../layers/features/feature-cache.js';
import { openCache } from '../layers/features/open-cache.js';
import type { PackRow } from '../layers/features/pack.js';
import { extractorsOf } from '../layers/features/views.js';
import { SKETCH_BYTES } from '../layers/images/sketch.js';
import { train } from '../layers/index.js';
import { loadModel, requireImageModel } from '../layers/models/model.js';
import { PAUSE_MS } from '../layers/review/exporter.js';
import { digestOf } from '../layers/storage/digest.js';
import { findChromium } from '../scripts/chromium.js';
import { graft, highWaterMark, inScratch, median } from './measure.js';

const IMAGES: number = Number(process.argv[2] ?? 100_000);
const TRAINED = 24;
const PACK_ROWS = 256;
const PRESSES = 60;

// Runs in the browser. It times from a key to the frame that shows the server's answer; pictures may still be loading.
const STOPWATCH = `addEventListener('keydown', ({ timeStamp }) => {
  window.shown = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (document.querySelector('[role=status]').textContent.endsWith('…')) return;
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
    });
    observer.observe(document.body, { subtree: true, childList: true, attributes: true, characterData: true });
  });
}, true)`;

async function millisecondsOf(page: Page, key: string): Promise<number> {
  await page.keyboard.press(key);
  return page.evaluate<number>(
    "Promise.race([window.shown, new Promise((_, no) => setTimeout(no, 6e5, 'No change'))])",
  );
}

/** Presses the keys in turn, again and again, and times each. */
async function timeKeys(page: Page, name: string, keys: readonly string[]): Promise<void> {
  const times: number[] = [];
  for (let at = 0; at < PRESSES; at++) times.push(await millisecondsOf(page, keys[at % keys.length]));
  const slow = times.toSorted((a, b) => a - b)[Math.ceil(0.95 * times.length) - 1];
  console.log(`${name.padEnd(16)} median ${median(times).toFixed(0)} ms, 95th percentile ${slow.toFixed(0)} ms`);
}

function drawNoise(): Promise<Buffer> {
  const noise = { type: 'gaussian', mean: 128, sigma: 60 } as const;
  return sharp({ create: { width: 32, height: 32, channels: 3, background: 'grey', noise } })
    .png()
    .toBuffer();
}

/** Trains a small run, and lists more images in it, with made-up features of the real width in the cache. */
async function makeRun(folder: string, cacheDir: string): Promise<string> {
  const data = join(folder, 'photos');
  const labels = ['a', 'b'];
  for (const label of labels) mkdirSync(join(data, label), { recursive: true });
  for (let at = 0; at < TRAINED; at++) writeFileSync(join(data, labels[at % 2], `${at}.png`), await drawNoise());
  const { out } = await train({ data, out: join(folder, 'run'), cacheDir, regParam: 0.1 });
  const model = await loadModel(out);
  const cache = new FeatureCache(openCache({ cacheDir }), extractorsOf(requireImageModel(model))[0]);
  const width = model.head.coefficients[0].length;
  const values = Float32Array.from({ length: width + IMAGES }, Math.random);
  const picture = await drawNoise();
  const lines = [readFileSync(join(out, 'examples.csv'), 'utf8')];
  for (const some of chunked([...Array(IMAGES).keys()].slice(TRAINED), PACK_ROWS)) {
    const rows: PackRow[] = [];
    for (const at of some) {
      // A decoder ignores what follows the picture.
      const bytes = Buffer.concat([picture, Buffer.from(String(at))]);
      const path = join(data, labels[at % 2], `${at}.png`);
      const digest = digestOf(bytes);
      writeFileSync(path, bytes);
      lines.push(`${path},${labels[at % 2]},train,${digest}\n`);
      rows.push({ key: digest, digest, sketch: new Uint8Array(SKETCH_BYTES), values: values.subarray(at, at + width) });
    }
    await cache.add(rows);
  }
  writeFileSync(join(out, 'examples.csv'), lines.join(''));
  const evaluation = JSON.parse(readFileSync(join(out, 'evaluation.json'), 'utf8'));
  evaluation.counts.train += IMAGES - TRAINED;
  writeFileSync(join(out, 'evaluation.json'), JSON.stringify(evaluation));
  console.log(`${IMAGES} images, with ${width} features each.`);
  return out;
}

await inScratch(async (folder) => {
  const cacheDir = join(folder, 'cache');
  const run = await makeRun(folder, cacheDir);
  const started = performance.now();
  const [program, ...args] = graft('review', run, '--no-open', '--json', '--cache-dir', cacheDir);
  const server = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const [line] = await once(createInterface(server.stdout), 'line');
  const { url } = JSON.parse(line);
  const reportPeak = (when: string): void =>
    console.log(`Peak memory ${when}: ${(highWaterMark(String(server.pid)) / 1e6).toFixed(0)} MB.`);
  console.log(`The review opened in ${(performance.now() - started).toFixed(0)} ms.`);
  const browser = await chromium.launch({ ...findChromium(), args: ['--disable-gpu'] });
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
    await page.goto(url);
    await page.locator('#score').waitFor();
    await page.evaluate(STOPWATCH);
    await millisecondsOf(page, 'e');
    await timeKeys(page, 'move', ['ArrowRight']);
    await timeKeys(page, 'turn the page', ['PageDown', 'PageDown', 'PageUp', 'PageUp']);
    await timeKeys(page, 'label', ['1', '2']);
    await timeKeys(page, 'undo', ['u']);
    await timeKeys(page, 'open a list', ['d', 'e']);
    reportPeak('so far');
    while (await page.getByRole('button', { name: 'More like this' }).isDisabled())
      await millisecondsOf(page, 'ArrowRight');
    console.log(`The first "more like this" took ${(await millisecondsOf(page, 'm')).toFixed(0)} ms.`);
    await timeKeys(page, 'more like this', ['m']);
    await page.waitForTimeout(PAUSE_MS + 5000);
    reportPeak('with "more like this" and the export');
  } finally {
    await browser.close();
    server.kill();
    await once(server, 'exit');
  }
});
