import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { Transformer } from '@napi-rs/image';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { withImage } from '../../layers/images/decode.js';
import { decodeFrame } from '../../layers/images/frame.js';
import { toSparkImage } from '../../layers/images/spark-image.js';
import { meanDifference, scene } from '../support/images.js';
import { tiffOf } from '../support/tiff.js';

const picture = () => scene(64, 48);
const seen = async (file: Uint8Array) =>
  (await decodeFrame(file, { width: 32, height: 32, fit: 'fill' })).filter((_, at) => at % 4 < 3);
const png = await picture().png().toBuffer();
const expected = await seen(png);

test.each([
  ['progressive JPEG', () => picture().jpeg({ progressive: true, quality: 95 }).toBuffer(), 2],
  ['CMYK JPEG', () => picture().withIccProfile('cmyk').jpeg({ quality: 95 }).toBuffer(), 25],
  ['palette PNG', () => picture().png({ palette: true }).toBuffer(), 3],
  ['interlaced PNG', () => picture().png({ progressive: true }).toBuffer(), 0],
  ['16-bit PNG', () => picture().toColourspace('rgb16').png().toBuffer(), 1],
  ['WebP', () => picture().webp({ lossless: true }).toBuffer(), 0],
  ['GIF', () => picture().gif().toBuffer(), 3],
  ['16-bit TIFF', () => picture().toColourspace('rgb16').tiff({ compression: 'lzw' }).toBuffer(), 1],
  ['AVIF', () => picture().avif({ quality: 90 }).toBuffer(), 2],
  ['BMP', () => new Transformer(png).bmp(), 0],
  ['HEIC', async () => readFileSync(packagePath('test/fixtures/scene.heic')), 2],
])('%s shows the same picture', async (_, make, tolerance) => {
  const file = await make();
  expect(meanDifference(await seen(file), expected)).toBeLessThanOrEqual(tolerance);
  expect(await toSparkImage('', file, true)).toMatchObject({
    width: 64,
    height: 48,
    mode: 16,
    data: { length: 64 * 48 * 3 },
  });
  await expect(seen(file.subarray(0, file.length >> 1))).rejects.toMatchObject({ name: 'ImageError' });
});

test('a JPEG with a harmless warning is read', async () => {
  const jpeg = await picture().jpeg({ quality: 95 }).toBuffer();
  const scan = jpeg.indexOf(Buffer.of(0xff, 0xda));
  const file = Buffer.concat([jpeg.subarray(0, scan), Buffer.of(1, 2, 3), jpeg.subarray(scan)]);
  await expect(sharp(file).raw().toBuffer()).rejects.toThrow('extraneous bytes');
  expect(meanDifference(await seen(file), expected)).toBeLessThan(2);
});

test('a 1-bit PNG is black and white', async () => {
  const file = await sharp(Uint8Array.of(0, 255), { raw: { width: 2, height: 1, channels: 1 } })
    .png({ colours: 2 })
    .toBuffer();
  expect([file[24], ...((await toSparkImage('', file, true)).data ?? [])]).toEqual([1, 0, 0, 0, 255, 255, 255]);
});

// What undoes each orientation, so that a viewer shows the original.
test.each([
  [1, 0, false],
  [2, 0, true],
  [3, 180, false],
  [4, 180, true],
  [5, 270, true],
  [6, 270, false],
  [7, 90, true],
  [8, 90, false],
])('EXIF orientation %i is applied for networks, and not for Spark', async (orientation, angle, mirrored) => {
  const stored = sharp(await picture().flop(mirrored).png().toBuffer()).rotate(angle);
  const file = await sharp(await stored.toBuffer())
    .withMetadata({ orientation })
    .jpeg({ quality: 95 })
    .toBuffer();
  expect(meanDifference(await seen(file), expected)).toBeLessThan(2);
  expect((await toSparkImage('', file, false)).width).toBe(orientation > 4 ? 48 : 64);
});

test('transparency goes on white for networks, and stays BGRA for Spark', async () => {
  const file = await sharp({
    create: { width: 1, height: 1, channels: 4, background: { r: 200, g: 100, b: 0, alpha: 0.2 } },
  })
    .png()
    .toBuffer();
  expect([...(await seen(file)).slice(0, 3)]).toEqual([244, 224, 204]);
  expect(await toSparkImage('', file, true)).toMatchObject({
    nChannels: 4,
    mode: 24,
    data: Buffer.of(0, 100, 200, 51),
  });
});

test('16 bits of grey are scaled, not cut', async () => {
  const file = await sharp(Uint8Array.of(100), { raw: { width: 1, height: 1, channels: 1 } })
    .toColourspace('grey16')
    .png()
    .toBuffer();
  expect([file[24], (await seen(file))[0]]).toEqual([16, 100]);
  expect(await toSparkImage('', file, true)).toMatchObject({ nChannels: 1, mode: 0, data: Buffer.of(100) });
});

test('a small file that claims too many pixels is refused by its header', async () => {
  const huge = Buffer.from(png);
  huge.writeUInt32BE(60_000, 16);
  huge.writeUInt32BE(60_000, 20);
  huge.writeUInt32BE(crc32(huge.subarray(12, 29)), 29);
  const bmp = await new Transformer(png).bmp();
  bmp.writeUInt32LE(60_000, 18);
  bmp.writeInt32LE(-60_000, 22);
  await expect(seen(huge)).rejects.toThrow('60,000 × 60,000 pixels, over the limit of 250 megapixels');
  await expect(seen(bmp)).rejects.toThrow('60,000 × 60,000 pixels, over the limit of 100 megapixels for BMP files');
});

test('kinds that are decoded whole have lower limits', async () => {
  const interlaced = Buffer.from(png);
  interlaced.writeUInt32BE(8000, 16);
  interlaced.writeUInt32BE(8000, 20);
  interlaced[28] = 1;
  interlaced.writeUInt32BE(crc32(interlaced.subarray(12, 29)), 29);
  await expect(seen(interlaced)).rejects.toThrow('over the limit of 50 megapixels for interlaced PNG files');

  const progressive = await sharp(png).jpeg({ progressive: true }).toBuffer();
  const frame = progressive.indexOf(Buffer.of(0xff, 0xc2));
  for (const at of [5, 7]) progressive.writeUInt16BE(13_000, frame + at);
  await expect(seen(progressive)).rejects.toThrow('over the limit of 150 megapixels for progressive JPEG files');

  const floats = tiffOf([new Float32Array(3 * 7000)], { width: 7000, height: 1 });
  // The value of the second tag, which is the height.
  floats.writeUInt32LE(7000, 8 + 2 + 12 + 8);
  await expect(withImage(floats, (image) => image.load(), {})).rejects.toThrow('over the limit of 40 megapixels');
});

test.each([
  ['<!DOCTYPE html><title>404</title>', 'a web page'],
  ['version https://git-lfs.github.com/spec/v1', 'Git LFS pointer'],
  ['<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>', 'it is not a JPEG, PNG'],
])('says what %s is', async (content, reason) => {
  await expect(seen(Buffer.from(content))).rejects.toThrow(reason);
});
