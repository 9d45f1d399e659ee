import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decodeForNetwork } from '../../layers/images/decode.js';
import { readJpegHeader } from '../../layers/images/jpeg-header.js';
import { isSrgb } from '../../layers/images/srgb.js';
import { meanDifference, scene } from '../support/images.js';

const jpegIn = (profile: string) =>
  scene(60, 40).withIccProfile(profile).jpeg({ quality: 98, chromaSubsampling: '4:4:4' }).toBuffer();

test.each([
  ['srgb', true],
  ['p3', false],
  ['cmyk', false],
])('knows whether the %s profile needs a conversion', async (name, expected) => {
  expect(await isSrgb((await sharp(await jpegIn(name)).metadata()).icc as Buffer)).toBe(expected);
});

test('converts a wide-gamut photo to sRGB', async () => {
  const [original, file] = [await scene(60, 40).raw().toBuffer(), await jpegIn('p3')];
  expect(meanDifference(await sharp(file, { ignoreIcc: true }).raw().toBuffer(), original)).toBeGreaterThan(5);
  expect(meanDifference((await decodeForNetwork(file, 64, 'fill')).data, original)).toBeLessThan(2.5);
});

test.each(['srgb', 'cmyk'])('reads the same header as sharp, with the %s profile', async (name) => {
  const file = await jpegIn(name);
  const { width, height, channels, icc } = await sharp(file).metadata();
  const { profile, ...frame } = readJpegHeader(file) ?? {};
  expect(frame).toEqual({ width, height, components: channels });
  expect(profile?.equals(icc as Buffer)).toBe(true);
});

test('the header reader survives any damage', async () => {
  const file = await jpegIn('srgb');
  fc.assert(
    fc.property(fc.nat(900), fc.array(fc.tuple(fc.nat(900), fc.nat(255))), (length, changes) => {
      const damaged = Buffer.from(file.subarray(0, length));
      for (const [at, value] of changes) damaged[at] = value;
      expect(() => readJpegHeader(damaged)).not.toThrow();
    }),
    { seed: 1, numRuns: 500 },
  );
});
