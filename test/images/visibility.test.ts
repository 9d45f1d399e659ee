import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decodeFrame } from '../../layers/images/frame.js';
import { tiffOf } from '../support/tiff.js';

const SIZE = { width: 16, height: 16 };
const LEVELS = Array.from({ length: 256 }, (_, level) => level);
const ramp = (type, white: number, black = 0) =>
  tiffOf([type.from(LEVELS, (level) => black + (level * (white - black)) / 255)], SIZE);
const shape = (ink: number) =>
  sharp(Uint8Array.from(LEVELS.flatMap((level) => [ink, ink, ink, level])), { raw: { ...SIZE, channels: 4 } })
    .png()
    .toBuffer();
const deepPng = await sharp(Uint16Array.from(LEVELS.flatMap((level) => [level * 16, level * 16, level * 16])), {
  raw: { ...SIZE, channels: 3 },
})
  .toColourspace('rgb16')
  .png()
  .toBuffer();
const decode = (file: Uint8Array, rules?: object) => decodeFrame(file, { ...SIZE, fit: 'fill', rules });
const TWELVE_BITS = { range: [0, 4095] };

test.each([
  ['12 bits in a TIFF of 16', ramp(Uint16Array, 4095), undefined, 'run from 0 to 4095'],
  ['12 bits in a colour PNG of 16', deepPng, undefined, 'run from 0 to 4080'],
  ['14 bits in 16', ramp(Uint16Array, 16383), { background: 0 }, 'takes 0 to 65535'],
  ['floats up to 1', ramp(Float32Array, 1), undefined, 'takes 0 to 255'],
  ['floats up to 4095', ramp(Float32Array, 4095), undefined, 'takes 0 to 255'],
  ['signed values', ramp(Int16Array, 3000, -1000), undefined, 'run from -1000 to 3000'],
  ['16 bits, for a model of 12', ramp(Uint16Array, 65535), TWELVE_BITS, 'takes 0 to 4095'],
  ['floats up to 1, for a model of 12 bits', ramp(Float32Array, 1), TWELVE_BITS, 'takes 0 to 4095'],
  ['white on transparent', await shape(255), undefined, 'white on transparent'],
  [
    'black on transparent, for a model that puts it on black',
    await shape(0),
    { background: 0 },
    'black on transparent',
  ],
])('an image of %s is refused', async (_, file, rules, reason) => {
  await expect(decode(file, rules)).rejects.toMatchObject({
    name: 'ImageError',
    message: expect.stringContaining(reason),
  });
});

test.each([
  ['16 bits', ramp(Uint16Array, 65535), undefined, 255],
  [
    'a dark 8-bit picture saved with 16',
    tiffOf([Uint16Array.from(LEVELS, (level) => (level >> 3) * 257)], SIZE),
    undefined,
    31,
  ],
  ['floats up to 255', ramp(Float32Array, 255), undefined, 255],
  ['12 bits, for a model of 12', ramp(Uint16Array, 4095), TWELVE_BITS, 255],
  ['a dark scene, for a model of 12 bits', ramp(Uint16Array, 160), TWELVE_BITS, 10],
  ['a wider range than the window that was chosen', ramp(Int16Array, 1000, -1000), { range: [0, 80] }, 255],
  ['black on transparent', await shape(0), undefined, 0],
])('an image of %s is read', async (_, file, rules, lastLevel) => {
  expect((await decode(file, rules)).at(-2)).toBe(lastLevel);
});
