import { spawnSync } from 'node:child_process';
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { WEB_FILES } from '../../layers/contracts/web-export.js';
import { exportModel, predict, train, zeroShot } from '../../layers/index.js';
import { openPage } from '../support/browser.js';
import { checkpointFolder, textCheckpointFolder } from '../support/checkpoints.js';
import { collect, graft, readJsonFile } from '../support/cli.js';
import { findSample } from '../support/docs.js';
import { digit, digitFiles, digitFolder, pairFiles, scene } from '../support/images.js';
import { redNetwork, redPatchFiles } from '../support/red-patch.js';
import { scratchFolder } from '../support/scratch.js';
import { staticSite } from '../support/static-site.js';

const LABELS = ['<b>zero', 'one', 'two'];
const trained = async (data: string, options = {}) => (await train({ data, ...options, out: scratchFolder() })).out;
const digits = await digitFolder(LABELS, 9);
// The default networks, pooling and precision, on a smaller input.
const model = await trained(digits, { size: 64 });

/** Expects the exported module to give `predict`'s answers, on a site that has it in a subfolder. */
async function expectSameInBrowser(model: string, images: object, { tolerance = 0.02, headers = {} } = {}) {
  const site = scratchFolder({ ...images, 'index.html': '<link rel="icon" href="data:,">' });
  const names = Object.keys(images);
  const rows = await collect(predict({ model, data: names.map((name) => join(site, name)) }));
  await exportModel({ model, web: join(site, 'model') });
  const { page, incidents } = await openPage(await staticSite(site, headers));
  const answers = await page.evaluate<object[]>(`import('/model/graft.js').then(async ({ loadModel }) => {
    const model = await loadModel();
    const label = async (name) => model.predict(await (await fetch(encodeURI(name))).blob());
    return Promise.all(${JSON.stringify(names)}.map(label)).finally(model.close);
  })`);
  const near = (value: number) => expect.toSatisfy((actual: number) => Math.abs(actual - value) < tolerance);
  expect(answers).toEqual(
    rows.map(({ prediction, predictions, probability = {}, familiarity, unfamiliar, modelVersion }) => ({
      ...(predictions ? { predictions } : { prediction }),
      probability: Object.fromEntries(Object.entries(probability).map(([label, value]) => [label, near(value)])),
      top: expect.any(Array),
      modelVersion,
      ...(familiarity !== undefined && { familiarity: expect.closeTo(familiarity, 0.5), unfamiliar }),
    })),
  );
  expect(incidents).toEqual([]);
}

describe("in Chromium, the module gives predict's answers", { tags: 'browser' }, () => {
  test('for joined int8 networks with second-order pooling', async () => {
    expect(readJsonFile(join(model, 'model.json')).networks).toMatchObject([
      { pooling: 'second-order', precision: 'int8' },
      { precision: 'int8' },
    ]);
    await expectSameInBrowser(model, await digitFiles(LABELS, 4, 30));
  });

  test('for turned, transparent and large images, and with threads', async () => {
    const ink = await digit(2, 31).resize(90, 70, { fit: 'fill' }).negate().toColourspace('b-w').png().toBuffer();
    const blank = sharp({ create: { width: 90, height: 70, channels: 3, background: 'black' } });
    const large = await digit(1, 32).resize(2400, 1800, { fit: 'fill' }).jpeg().toBuffer();
    const images = {
      'turned.jpg': await digit(2, 30).resize(90).rotate(270).withMetadata({ orientation: 6 }).jpeg().toBuffer(),
      'transparent.png': await blank.joinChannel(ink).png().toBuffer(),
      'large.jpg': large,
    };
    const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };
    await expectSameInBrowser(model, images, { tolerance: 0.05, headers });
  });

  test('for several labels, from a transformer and a network that take different inputs', async () => {
    const { 'labels.csv': table, ...pairs } = await pairFiles(32);
    const backbone = `efficientnet-lite0+${checkpointFolder('dinov2')}`;
    const run = await trained(scratchFolder({ ...pairs, 'labels.csv': table }), { backbone });
    await expectSameInBrowser(run, Object.fromEntries(Object.entries(pairs).slice(0, 4)));
  });

  test('for a zero-shot model', async () => {
    const { out } = await zeroShot({ classes: 'ant,bee,fly', backbone: textCheckpointFolder(), out: scratchFolder() });
    await expectSameInBrowser(out, { 'scene.png': await scene(90, 60).png().toBuffer() });
  });

  test("for a user's network that gives logits and names no classes", async () => {
    const files = await redPatchFiles();
    await expectSameInBrowser(redNetwork('classifier'), { 'a.png': files['red/0.png'], 'b.png': files['plain/0.png'] });
  });
});

describe('the folder', () => {
  test('has a module that takes an img and a reused canvas, and runs in a worker', { tags: 'browser' }, async () => {
    const site = scratchFolder({
      'index.html': '',
      'red.png': (await redPatchFiles())['red/0.png'],
      'worker.js': `import { loadModel } from './model/graft.js';
        const model = await loadModel();
        postMessage((await model.predict(await (await fetch('red.png')).blob())).prediction);`,
    });
    await exportModel({ model: redNetwork('classifier'), labels: ['plain', 'red'], web: join(site, 'model') });
    const { page } = await openPage(await staticSite(site));
    const answers = await page.evaluate(`import('/model/graft.js').then(async ({ loadModel }) => {
      const model = await loadModel('model');
      const context = document.createElement('canvas').getContext('2d');
      const painted = (colour) => {
        Object.assign(context, { fillStyle: colour }).fillRect(0, 0, 300, 150);
        return context.canvas;
      };
      const label = (image) => model.predict(image).then(({ prediction }) => prediction, ({ message }) => message);
      return Promise.all([
        label(Object.assign(new Image(), { src: 'red.png' })),
        label(painted('red')),
        label(new Uint8Array(9)),
        label(painted('grey')),
        new Promise((resolve) => new Worker('worker.js', { type: 'module' }).onmessage = ({ data }) => resolve(data)),
        loadModel('elsewhere').catch(({ message }) => message),
      ]);
    })`);
    const [badImage, badFolder] = ['Put bytes in a Blob', 'status 404'].map((text) => expect.stringContaining(text));
    expect(answers).toEqual(['red', 'red', badImage, 'plain', 'red', badFolder]);
  });

  test('has a page that labels chosen files and photos from the camera', { tags: 'browser' }, async () => {
    const cwd = scratchFolder();
    expect((await graft(['export', model, '--web', 'site'], { cwd })).stdout).toMatch(/^Wrote site /);
    const { page, incidents } = await openPage(await staticSite(join(cwd, 'site')));
    await page.getByText('Ready, with 3 labels').waitFor();
    await page.locator('input[type=file]').setInputFiles([
      { name: 'zero.png', mimeType: 'image/png', buffer: await digit(0, 30).png().toBuffer() },
      { name: 'notes.txt', mimeType: 'text/plain', buffer: Buffer.from('Hello') },
      {
        name: 'inks.jpg',
        mimeType: 'image/jpeg',
        buffer: await scene(90, 60).withIccProfile('cmyk').jpeg().toBuffer(),
      },
      {
        name: 'deep.png',
        mimeType: 'image/png',
        buffer: await digit(0, 30)
          .linear(1 / 16)
          .toColourspace('grey16')
          .png()
          .toBuffer(),
      },
    ]);
    expect(await page.locator('.answer h2').textContent()).toBe(LABELS[0]);
    await page.locator('section p.wrong', { hasText: 'Cannot read notes.txt' }).waitFor();
    await page.locator('section p.wrong', { hasText: 'deep.png: it uses few of its 16 bits' }).waitFor();
    await page.locator('section p.wrong', { hasText: 'inks.jpg: it is a CMYK JPEG' }).waitFor();
    await page.getByRole('button', { name: 'Use the camera' }).click();
    await page.getByRole('button', { name: 'Take a photo' }).click();
    await page.locator('.answer', { hasText: 'camera-1.jpg' }).locator('.unfamiliar').waitFor();
    expect(incidents).toEqual([]);
  });

  test('has a page that says why an image is left unlabelled', { tags: 'browser' }, async () => {
    const web = scratchFolder();
    await exportModel({ model: redNetwork('classifier'), labels: ['plain', 'red'], web });
    const file = join(web, WEB_FILES.metadata);
    const rule = [{ precision: { target: 0.9 }, withholdUnder: 2 }, null];
    writeFileSync(file, JSON.stringify({ ...readJsonFile(file), rule }));
    const { page } = await openPage(await staticSite(web));
    const buffer = Buffer.from((await redPatchFiles())['plain/0.png']);
    await page.locator('input[type=file]').setInputFiles({ name: 'plain.png', mimeType: 'image/png', buffer });
    expect(await page.locator('.answer h2').textContent()).toBe('Left unlabelled');
    expect(await page.locator('.reason').textContent()).toContain('"plain" is never given, since a precision of 90.0%');
  });

  test("runs the manual's sample", { tags: 'browser' }, async () => {
    const sample = findSample('html', 'loadModel');
    const site = scratchFolder({ 'index.html': sample });
    await exportModel({ model, web: join(site, 'flowers') });
    const { page } = await openPage(await staticSite(site));
    const buffer = await digit(1, 30).png().toBuffer();
    await page.locator('input').setInputFiles({ name: 'one.png', mimeType: 'image/png', buffer });
    await page.locator('output', { hasText: 'one' }).waitFor();
  });

  test('has types for its module, and the licences of what it holds', async () => {
    const program = `import { loadModel } from './model/graft.js';
      const { top, prediction } = await (await loadModel()).predict(document.createElement('video'), { topK: 1 });
      top[0].probability satisfies number;
      // @ts-expect-error
      prediction satisfies number;`;
    const cwd = scratchFolder({ 'program.ts': program });
    const { out } = await exportModel({ model, web: join(cwd, 'model') });
    const flags = '--noEmit --strict --module preserve --target es2022 program.ts'.split(' ');
    const compiled = spawnSync(packagePath('node_modules/.bin/tsc'), flags, { cwd, encoding: 'utf8' });
    expect(compiled).toMatchObject({ stdout: '', status: 0 });
    expect(readdirSync(out).sort()).toEqual(Object.values(WEB_FILES).sort());
    expect(readFileSync(join(out, WEB_FILES.licences), 'utf8')).toMatch(
      /efficientnet-lite0: Apache-2.0.*Apache License.*Preact.*Microsoft Corporation/s,
    );
  });

  test("replaces an earlier export, but no file of the user's", async () => {
    const [network, web] = [redNetwork('classifier'), scratchFolder({ '.nojekyll': '' })];
    await exportModel({ model: network, web });
    await exportModel({ model: network, web, labels: ['plain', 'red'] });
    expect(readJsonFile(join(web, WEB_FILES.metadata)).labels).toEqual(['plain', 'red']);
    appendFileSync(join(web, 'index.html'), 'Mine');
    await expect(exportModel({ model, web })).rejects.toThrow('index.html has been changed since it was exported');
    for (const name of ['index.html', 'metadata.json', 'photos/a.png']) {
      const other = scratchFolder({ [name]: '{}' });
      await expect(exportModel({ model, web: other })).rejects.toThrow(
        `holds ${name.split('/')[0]}, which Graft did not`,
      );
    }
    await expect(exportModel({ model, web: join(web, 'index.html') })).rejects.toThrow('Cannot write');
  });

  test('is refused for a model of 16-bit images, for S3, and beside --out', async () => {
    const [web, deep] = [scratchFolder(), join(scratchFolder(), 'model.json')];
    const stored = readJsonFile(join(model, 'model.json'));
    const networks = stored.networks.map((network: object) => ({ ...network, pixels: { range: [0, 4095] } }));
    writeFileSync(deep, JSON.stringify({ ...stored, networks }));
    await expect(exportModel({ model: deep, web })).rejects.toThrow('a range of pixel values (0 to 4095)');
    await expect(exportModel({ model, web: 's3://bucket/site' })).rejects.toThrow('must be a folder on this machine');
    await expect(exportModel({ model, web, out: 'a.onnx' } as never)).rejects.toThrow('Give only one');
    expect(readdirSync(web)).toEqual([]);
  });
});
