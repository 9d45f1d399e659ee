import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { thumbnailOf } from '../../layers/images/decode.js';
import { score } from '../../layers/learning/metrics.js';
import { PICTURED_KINDS } from '../../layers/reports/findings.js';
import { overlayOf } from '../../layers/reports/heat-pictures.js';
import { dataUri } from '../../layers/reports/page.js';
import { renderReport } from '../../layers/reports/report.js';
import { THUMBNAIL_SIZE } from '../../layers/reports/report-data.js';
import { openPage } from '../support/browser.js';
import { scratchFolder } from '../support/scratch.js';

test('200 classes and 100,000 images give a report under 5 MB that fits the window', async () => {
  const labels = Array.from({ length: 200 }, (_, at) => `a class with a long name, number ${at}`);
  const truth = Int32Array.from({ length: 20_000 }, (_, row) => row % 200);
  // A poor model, whose mistakes fill half of the confusion matrix.
  const values = new Float32Array(20_000 * 200).map((_, at) =>
    at % 200 === Math.floor(at / 40_000 + at / 200) % 200 ? 0.5 : 0.5 / 199,
  );
  const { curves, ...scores } = score(labels, { rows: 20_000, columns: 200, values }, truth);
  const noise = await sharp(randomBytes(160 * 160 * 3), { raw: { width: 160, height: 160, channels: 3 } })
    .png()
    .toBuffer();
  const pictures = Array(24).fill({
    origin: '/a/b.png',
    label: labels[0],
    prediction: labels[1],
    confidence: 0.5,
  });
  const thumbnail = await thumbnailOf(noise, THUMBNAIL_SIZE);
  const thumbnails = new Map([['/a/b.png', dataUri('jpeg', thumbnail)]]);
  const heatMap = { width: 28, height: 28, values: Float32Array.from(randomBytes(28 * 28), (byte) => byte - 128) };
  const findings = Object.keys(PICTURED_KINDS).flatMap((kind) =>
    Array(kind === 'confused-classes' ? 3 : 5000).fill({ kind, message: 'Found.', origins: Array(9).fill('/a/b.png') }),
  );
  const training = {
    objective: 1,
    objectiveHistory: [2, 1],
    converged: true,
    regParam: 1,
    elasticNetParam: 0,
    maxIter: 1,
    tol: 0,
    seed: 1,
  };
  const evaluation = {
    formatVersion: 1,
    data: 'large',
    labels,
    counts: { train: 80_000, test: 20_000, skipped: 9000 },
    ...scores,
    training,
    otherFiles: 0,
    confidence: [],
    findings,
  };
  const html = renderReport({
    evaluation,
    curves,
    thumbnails,
    samples: pictures,
    mistakes: pictures,
    heat: { overlays: Array(24).fill(overlayOf(heatMap, thumbnail)) },
    skipped: Array(9000).fill({ origin: '/a/c.png', reason: 'the file is empty' }),
  });
  expect(Buffer.byteLength(html)).toBeLessThan(5e6);

  const { page, incidents } = await openPage(join(scratchFolder({ 'report.html': html }), 'report.html'));
  expect(incidents).toEqual([]);
  expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth')).toBe(true);
  expect(await page.evaluate('document.body.scrollHeight')).toBeLessThan(13_000);
  expect([
    await page.locator('#classes tbody tr').count(),
    await page.locator('#confusion tbody tr').count(),
    await page.locator('#roc polyline').count(),
  ]).toEqual([200, 20, 10]);
});
