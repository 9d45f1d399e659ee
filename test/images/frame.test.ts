import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { decodeFrame, openFrames } from '../../layers/images/frame.js';
import { readHeader } from '../../layers/images/headers.js';
import type { Fit } from '../../layers/images/pixels.js';
import { conversionFor } from '../../layers/images/profiles.js';
import { meanDifference, scene } from '../support/images.js';

const seen = async (file: Uint8Array, size = 64, fit: Fit = 'fill') =>
  (await decodeFrame(file, { width: size, height: size, fit: fit })).filter((_, at) => at % 4 < 3);
const jpegIn = (profile: string) =>
  scene(64, 64).withIccProfile(profile).jpeg({ quality: 98, chromaSubsampling: '4:4:4' }).toBuffer();
// Bytes after the end leave the picture alone, and send the file to sharp.
const forSharp = (file: Buffer) => Buffer.concat([file, Buffer.alloc(4)]);

test.each([
  ['fill', 'fill'],
  ['crop', 'cover'],
  ['pad', 'contain'],
] as const)("%s agrees with libvips' %s, for small and large photos", async (fit, theirs) => {
  for (const [width, height] of [
    [300, 150],
    [101, 202],
    [2000, 1000],
  ]) {
    const file = await scene(width, height).jpeg({ quality: 95 }).toBuffer();
    const expected = await sharp(file)
      .resize(64, 64, { fit: theirs, kernel: 'linear', background: '#808080' })
      .raw()
      .toBuffer();
    expect(meanDifference(await seen(file, 64, fit), expected)).toBeLessThan(2);
  }
});

test('enlarges by interpolating between the centres of pixels', async () => {
  const file = await sharp(Uint8Array.of(0, 200), { raw: { width: 2, height: 1, channels: 1 } })
    .png()
    .toBuffer();
  expect([...(await seen(file, 4)).slice(0, 12).filter((_, at) => at % 3 === 0)]).toEqual([0, 50, 150, 200]);
});

test('averages detail that is too fine to keep', async () => {
  const stripes = new Uint8Array(96 * 96).map((_, at) => (at % 2) * 255);
  const square = await seen(
    await sharp(stripes, { raw: { width: 96, height: 96, channels: 1 } })
      .png()
      .toBuffer(),
    24,
  );
  expect(square.every((value) => Math.abs(value - 128) < 12)).toBe(true);
});

test.each(['fill', 'crop', 'pad'] as const)('a strip one pixel high becomes a square with %s', async (fit) => {
  expect(await seen(await scene(9000, 1).png().toBuffer(), 32, fit)).toHaveLength(32 * 32 * 3);
});

test.each([
  ['4:2:0', () => scene(151, 97).jpeg()],
  ['4:4:4', () => scene(151, 97).jpeg({ chromaSubsampling: '4:4:4' })],
  ['progressive', () => scene(151, 97).jpeg({ progressive: true })],
  ['grey', () => scene(151, 97).toColourspace('b-w').jpeg()],
  ['Display P3', () => scene(151, 97).withIccProfile('p3').jpeg()],
])('both decoders see the same in a %s JPEG', async (_, make) => {
  const file = await make().toBuffer();
  expect([readHeader(file)?.plain, readHeader(forSharp(file))?.plain]).toEqual([true, false]);
  expect(meanDifference(await seen(file), await seen(forSharp(file)))).toBeLessThan(1);
});

test('an sRGB profile needs no conversion, and a wide-gamut photo is converted', async () => {
  expect(await conversionFor(readHeader(await jpegIn('srgb'))?.profile as Buffer)).toBe('none');
  const [original, file] = [await scene(64, 64).raw().toBuffer(), await jpegIn('p3')];
  expect(meanDifference(await sharp(file, { ignoreIcc: true }).raw().toBuffer(), original)).toBeGreaterThan(5);
  expect(meanDifference(await seen(file), original)).toBeLessThan(2.5);
});

test("a flaw in one profile's header does not change how the same colours are read in other images", async () => {
  const sound = readHeader(await jpegIn('srgb'))?.profile as Buffer;
  const flawed = Buffer.from(sound);
  // The rendering intent, in the wrong byte order.
  flawed.writeUInt32LE(1, 64);
  expect([await conversionFor(flawed), await conversionFor(sound)]).toEqual(['unknown', 'none']);
});

test.each(['jpeg', 'png'] as const)('refuses a %s that is cut short', async (format) => {
  const file = await scene(200, 200).toFormat(format).toBuffer();
  await expect(seen(file.subarray(0, file.length >> 1))).rejects.toMatchObject({ name: 'ImageError' });
});

// The corners are those of torchvision's Resize(235) and CenterCrop(224), which timm makes of a crop_pct of 0.95.
test.each([
  [235, 235, [6, 6]],
  [301, 235, [38, 6]],
  [235, 302, [6, 39]],
])("torchvision's crop of %i × %i starts at %j", async (width, height, corner) => {
  const positions = Uint8Array.from({ length: width * height * 3 }, (_, at) => {
    const pixel = Math.floor(at / 3);
    return [pixel % width, Math.floor(pixel / width), 0][at % 3];
  });
  const file = await sharp(positions, { raw: { width, height, channels: 3 } })
    .png()
    .toBuffer();
  const pixels = await decodeFrame(file, { width: 224, height: 224, fit: 'crop', keep: 0.95, torchvisionCrop: true });
  expect([...pixels.subarray(0, 2)]).toEqual(corner);
});

test('frames that are cut from one decoding equal those that are decoded alone', async () => {
  const files = await Promise.all([
    scene(300, 200).jpeg().toBuffer(),
    scene(300, 200).withIccProfile('p3').jpeg().toBuffer(),
    scene(64, 64).greyscale().png().toBuffer(),
    scene(300, 200).webp().toBuffer(),
    scene(1400, 1000).jpeg().toBuffer(),
    scene(1400, 1000).png().toBuffer(),
    readFileSync(packagePath('test/fixtures/phone.heic')),
  ]);
  const frames = [64, 100, 300].map((side) => ({
    width: side,
    height: side,
    fit: 'fill',
    blockMeans: true,
    heicThumbnails: true,
  }));
  for (const file of files) {
    const shared = await Promise.all(frames.map(openFrames(file, true)));
    for (const [at, frame] of frames.entries())
      expect(Buffer.compare(shared[at], await decodeFrame(file, frame))).toBe(0);
  }
});
