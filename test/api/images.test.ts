import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parquetReadObjects } from 'hyparquet';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { readImages, train } from '../../layers/index.js';
import { openPage } from '../support/browser.js';
import { collect, graft, jsonLines, readCsv } from '../support/cli.js';
import { digit, digitFiles, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';

const red = await sharp({ create: { width: 2, height: 1, channels: 3, background: '#fa0a00' } })
  .png()
  .toBuffer();
const cut = (await scene(300, 300).jpeg().toBuffer()).subarray(0, 2000);
const data = scratchFolder({
  'kind=a/day=1/red #1.png': red,
  'kind=b/day=2/cut.jpg': cut,
  'kind=b/day=2/notes.txt': 'text',
});
const image = {
  origin: pathToFileURL(join(data, 'kind=a/day=1/red #1.png')).href,
  height: 1,
  width: 2,
  nChannels: 3,
  mode: 16,
};
const BGR = [0, 10, 250, 0, 10, 250];

test("gives Spark's rows, and decodes only when asked", async () => {
  const headers = await collect(readImages({ data }));
  expect(headers[0]).toEqual({ image, kind: 'a', day: '1' });
  expect(headers.map((row) => row.image.width)).toEqual([2, 300, -1]);
  const decoded = await collect(readImages({ data, pixels: true }));
  expect(decoded.map((row) => [row.image.mode, [...(row.image.data ?? [-1])]])).toEqual([
    [16, BGR],
    [-1, []],
    [-1, []],
  ]);
  expect(await collect(readImages({ data, dropInvalid: true }))).toEqual([headers[0]]);
});

test('prints a table or JSON Lines, and writes Parquet', async () => {
  const cwd = scratchFolder();
  expect((await graft(['images', data, '--where', 'day=1'])).stdout).toMatch(
    /^height +width +nChannels +mode +kind +day +origin\n1 +2 +3 +16 +a +1 +.*red #1.png\n$/,
  );
  const [row] = jsonLines((await graft(['images', data, '--json', '--pixels'])).stdout);
  expect(row.image).toEqual({ ...image, data: Buffer.from(BGR).toString('base64') });
  await graft(['images', data, '--out', 'images.parquet'], { cwd });
  const rows = await parquetReadObjects({
    file: new Uint8Array(readFileSync(join(cwd, 'images.parquet'))).buffer,
    utf8: false,
  });
  expect(rows).toMatchObject([
    { image: { ...image, data: Uint8Array.from(BGR) }, kind: 'a' },
    { image: { mode: -1 } },
    { image: { mode: -1 } },
  ]);
});

test("--out replaces Graft's own file and no other", async () => {
  const cwd = scratchFolder({ 'mine.jsonl': '{"origin":"a.png","label":"b"}' });
  const write = (name: string) => graft(['images', data, '--out', name], { cwd });
  for (const name of ['a.jsonl', 'a.jsonl', 'a.parquet', 'a.parquet', 'a.html', 'a.html'])
    expect((await write(name)).code).toBe(0);
  expect(await write('mine.jsonl')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('was not written by Graft'),
  });
  expect((await write('a.xlsx')).stderr).toContain('End its name with one of .parquet, .jsonl, .html');
});

test('names that look like markup, formulas or terminal codes stay text', { tags: 'browser' }, async () => {
  const labels = ['=HYPERLINK("x")', '<img src=x onerror=alert(1)>', '\x1b[31mred'];
  const hostile = scratchFolder({
    ...(await digitFiles(labels, 4)),
    [`${labels[1]}/<script>\x1b[2J.png`]: await digit(1, 9).png().toBuffer(),
  });
  const cwd = scratchFolder();
  await train({ data: hostile, out: join(cwd, 'run'), size: 32 });
  expect(readCsv(join(cwd, 'run/predictions.csv')).map(({ label }) => label)).toContain(`'${labels[0]}`);

  for (const args of [
    ['images', hostile],
    ['predict', 'run', hostile],
    ['evaluate', 'run', hostile],
  ]) {
    const { stdout, stderr } = await graft(args, { cwd });
    expect(stdout).toContain('\\u001b[31mred');
    expect(stdout + stderr).not.toContain('\x1b');
  }
  await readImages({ data: hostile, out: join(cwd, 'sheet.html') });
  const { page, incidents } = await openPage(join(cwd, 'sheet.html'));
  expect([incidents, await page.locator('img').count(), await page.locator('script, [onerror]').count()]).toEqual([
    [],
    13,
    0,
  ]);
  expect(await page.locator('h2').allTextContents()).toContain(labels[1]);
});
