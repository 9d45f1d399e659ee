import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { packagePath } from '../../layers/assets.js';
import { surveyPixels } from '../../layers/datasets/pixel-survey.js';
import { decodeFrame } from '../../layers/images/frame.js';
import { meanDifference, scene } from '../support/images.js';
import { scratchFolder } from '../support/scratch.js';
import { tiffOf } from '../support/tiff.js';

const SIZE = { width: 32, height: 24 };
const FRAME = { ...SIZE, fit: 'fill' } as const;
const FIXTURES = packagePath('test/fixtures');
const red = [...(await scene(32, 24).extractChannel(0).raw().toBuffer())];
const redAsGrey = red.flatMap((level) => [level, level, level, 255]);
const rgb = [...(await scene(32, 24).raw().toBuffer())];
const rgbx = await scene(32, 24).ensureAlpha().raw().toBuffer();

function survey(files: Uint8Array[], choices = {}) {
  const folder = scratchFolder(Object.fromEntries(files.entries()));
  return surveyPixels(
    files.map(({ length }, at) => ({ origin: join(folder, String(at)), size: length })),
    choices,
  );
}

const seen = async (file: Uint8Array, choices = {}) =>
  decodeFrame(file, { ...FRAME, rules: (await survey([file], choices)).rules });
const deepPng = (samples: number[]) =>
  sharp(Uint16Array.from(samples), { raw: { ...SIZE, channels: 1 } })
    .toColourspace('grey16')
    .png()
    .toBuffer();

test.each(readdirSync(join(FIXTURES, 'deep')))('%s gives the 8-bit picture', async (name) => {
  expect(meanDifference(await seen(readFileSync(join(FIXTURES, 'deep', name))), rgbx)).toBeLessThan(0.1);
});

test.each([
  ['12 bits in a 16-bit PNG', await deepPng(red.map((level) => (level * 4095) / 255 + 0.5)), {}],
  ['signed samples', tiffOf([Int16Array.from(red, (level) => level * 8 - 1000)], SIZE), { pixelRange: [-1000, 1040] }],
  ['floats from -1 to 1', tiffOf([Float32Array.from(red, (level) => level / 127.5 - 1)], SIZE), {}],
  ['one band of an ordinary picture', await scene(32, 24).png().toBuffer(), { bands: [1] }],
  ['a later page', tiffOf([new Uint8Array(768), Uint8Array.from(red)], SIZE), { bands: [2] }],
  ['limited-range grey AVIF', readFileSync(join(FIXTURES, 'grey-limited.avif')), {}],
  ['full-range grey AVIF', readFileSync(join(FIXTURES, 'grey-full.avif')), {}],
])('%s gives the grey picture', async (_, file, choices) => {
  expect(meanDifference(await seen(file, choices), redAsGrey)).toBeLessThan(0.6);
});

test('a given range stretches 8-bit images when there are no deeper ones', async () => {
  const dim = await sharp(
    Uint8Array.from(red, (level) => level / 5),
    { raw: { ...SIZE, channels: 1 } },
  )
    .png()
    .toBuffer();
  expect(meanDifference(await seen(dim, { pixelRange: [0, 51] }), redAsGrey)).toBeLessThan(2);
});

test('one range holds all the images, and ignores missing and hot pixels', async () => {
  const thermal = (low: number) => {
    const samples = Float32Array.from(red, (level) => low + level / 25);
    return tiffOf([samples.fill(-9999, 0, 32).fill(Number.NaN, 32, 64)], SIZE);
  };
  const { rules } = await survey([thermal(280), thermal(300)]);
  expect(rules).toEqual({ range: [280, 310] });
  const [cool, warm] = await Promise.all([280, 300].map((low) => decodeFrame(thermal(low), { ...FRAME, rules })));
  expect(warm[400] - cool[400]).toBe(170);
});

test('types that no one range can show are refused', async () => {
  const files = [Float32Array.from(red, (level) => level / 255), Uint16Array.from(red, (level) => level * 16)];
  await expect(survey(files.map((samples) => tiffOf([samples], SIZE)))).rejects.toThrow('No one range shows them all');
});

test('a fourth band is left out unless it is alpha, and thirteen need --bands', async () => {
  const withBands = (count: number, extra: number[]) =>
    tiffOf(
      [
        Uint8Array.from({ length: 768 * count }, (_, at) =>
          at % count < 3 ? rgb[Math.floor(at / count) * 3 + (at % count)] : 0,
        ),
      ],
      { ...SIZE, extra },
    );
  expect(meanDifference(await seen(withBands(4, [0])), rgbx)).toBe(0);
  expect(new Set(await seen(withBands(4, [2])))).toEqual(new Set([255]));
  const many = withBands(13, Array(12).fill(0));
  await expect(seen(many)).rejects.toThrow('has 13 bands, and a network sees three. Choose them with --bands');
  expect(meanDifference(await seen(many, { bands: [1, 2, 3] }), rgbx)).toBe(0);
  await expect(seen(many, { bands: [14] })).rejects.toThrow('it has 13 bands, and --bands asks for number 14');
});

test('the background suits the set: white, black for white shapes, and grey for both', async () => {
  const icon = (ink: number) =>
    sharp(Uint8Array.from(red.flatMap((opacity) => [ink, ink, ink, opacity])), { raw: { ...SIZE, channels: 4 } })
      .png()
      .toBuffer();
  const [white, black] = [await icon(255), await icon(0)];
  const surveys = await Promise.all([[black], [white], [white, black]].map((files) => survey(files)));
  expect(surveys.map(({ rules }) => rules)).toEqual([undefined, { background: 0 }, { background: 128 }]);
  expect(meanDifference(await seen(white), redAsGrey)).toBeLessThan(0.6);
});

test('ordinary images need no rules', async () => {
  const files = [
    scene(32, 24).jpeg(),
    scene(32, 24).ensureAlpha().png(),
    scene(32, 24).tiff(),
    scene(32, 24).toColourspace('rgb16').png(),
  ];
  expect(await survey(await Promise.all(files.map((file) => file.toBuffer())))).toEqual({
    rules: undefined,
    findings: [],
  });
});
