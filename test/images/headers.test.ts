import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decodeFrame } from '../../layers/images/frame.js';
import { readHeader } from '../../layers/images/headers.js';
import { scene } from '../support/images.js';

test.each([
  ['a JPEG', true, () => scene(60, 40).withMetadata({ orientation: 1 }).jpeg()],
  ['a turned JPEG', false, () => scene(60, 40).withMetadata({ orientation: 6 }).jpeg()],
  ['a CMYK JPEG', false, () => scene(60, 40).toColourspace('cmyk').jpeg()],
  ['a PNG', true, () => scene(60, 40).png()],
  ['a transparent PNG', false, () => scene(60, 40).ensureAlpha(0.5).png({ palette: true })],
  ['a 16-bit PNG', false, () => scene(60, 40).toColourspace('rgb16').png()],
])('reads what sharp reads of %s', async (_, plain, make) => {
  const file = await make().toBuffer();
  const { width, height, icc } = await sharp(file).metadata();
  expect(readHeader(file)).toMatchObject({ width, height, plain });
  expect(readHeader(file)?.profile).toEqual(icc);
});

test.each(['jpeg', 'png'] as const)('a damaged %s decodes or is refused, and never crashes', async (format) => {
  const image = scene(40, 30).toFormat(format);
  const file = await (format === 'jpeg' ? image.withMetadata() : image).toBuffer();
  const place = fc.noBias(fc.nat(file.length - 1));
  await fc.assert(
    fc.asyncProperty(
      fc.option(place, { freq: 2 }),
      fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 4 }),
      async (length, changes) => {
        const damaged = Buffer.from(file.subarray(0, length ?? undefined));
        for (const [at, value] of changes) damaged[at] = value;
        const outcome = await decodeFrame(damaged, { width: 16, height: 16, fit: 'fill' }).then(
          ({ length }) => length,
          ({ name }) => name,
        );
        expect([16 * 16 * 4, 'ImageError']).toContain(outcome);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});
