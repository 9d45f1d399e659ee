import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decodeFrame } from '../../layers/images/frame.js';
import { networkInputOf } from '../../layers/pages/web/resize.js';
import { meanDifference } from '../support/images.js';

// Noise shows any shift or other filter, which a smooth picture would hide.
const noise = (width: number, height: number) => {
  const data = Uint8Array.from({ length: width * height * 3 }, (_, at) => Math.imul(at * at, 0x9e3779b1) >>> 24);
  return sharp(data, { raw: { width, height, channels: 3 } });
};

async function differenceFromGraft(file: Buffer, options: object) {
  const frame = {
    width: 48,
    height: 48,
    fit: 'fill',
    keep: 1,
    filter: 'bilinear',
    blockMeans: false,
    ...options,
  } as const;
  const { data, info } = await sharp(file).ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  const actual = networkInputOf({ ...info, data: new Uint8ClampedArray(data) }, { name: 'pixels', ...frame });
  const expected = (await decodeFrame(file, frame)).filter((_, at) => at % 4 < 3);
  return meanDifference(actual, expected);
}

test.each([
  [131, 77, {}],
  [20, 31, {}],
  [48, 48, {}],
  [131, 77, { width: 40, filter: 'bicubic' }],
  [131, 77, { fit: 'crop', keep: 0.875, filter: 'bicubic' }],
  [131, 77, { fit: 'crop', keep: 0.865, filter: 'bicubic', torchvisionCrop: true }],
  [131, 77, { fit: 'squash', keep: 0.875, filter: 'lanczos' }],
  [131, 77, { fit: 'border', keep: 0.865, torchvisionCrop: true, padding: [10, 20, 30] }],
  [131, 77, { filter: 'nearest' }],
  [9, 200, { fit: 'crop' }],
  [77, 131, { fit: 'pad' }],
  [300, 1, { fit: 'pad' }],
])("the browser's resize gives Graft's pixels for %i × %i with %j", async (width, height, options) => {
  expect(await differenceFromGraft(await noise(width, height).png().toBuffer(), options)).toBe(0);
});

test("it takes a large JPEG's block means where Graft does", async () => {
  const file = await noise(1203, 1030).greyscale().jpeg({ quality: 95 }).toBuffer();
  expect(await differenceFromGraft(file, { width: 96, height: 96, blockMeans: true })).toBeLessThan(0.3);
});
