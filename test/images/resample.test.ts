import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Fit } from '../../layers/images/pixels.js';
import { resampleSquare } from '../../layers/images/resample.js';
import { meanDifference, scene } from '../support/images.js';

function resample(data: Uint8Array, width: number, height: number, size: number, fit: Fit) {
  const square = new Int32Array(size * size);
  resampleSquare({ width, height, channels: 3, data }, size, fit, square);
  return new Uint8Array(square.buffer).filter((_, at) => at % 4 < 3);
}

test.each([
  ['fill', 'fill'],
  ['crop', 'cover'],
  ['pad', 'contain'],
] as const)("%s agrees with libvips' %s", async (fit, theirs) => {
  for (const [width, height] of [
    [300, 150],
    [101, 202],
    [256, 128],
  ]) {
    const ours = resample(await scene(width, height).raw().toBuffer(), width, height, 64, fit);
    const expected = await scene(width, height)
      .resize(64, 64, { fit: theirs, kernel: 'linear', background: '#808080' })
      .raw()
      .toBuffer();
    expect(meanDifference(ours, expected)).toBeLessThan(2);
  }
});

// libvips is no reference here: it shifts what it enlarges by half a pixel.
test('enlarges by interpolating between the centres of pixels', () => {
  const row = resample(Uint8Array.of(0, 0, 0, 200, 200, 200), 2, 1, 4, 'fill').slice(0, 12);
  expect([...row.filter((_, at) => at % 3 === 0)]).toEqual([0, 50, 150, 200]);
});

test('leaves a square of the right size alone', async () => {
  const data = await scene(33, 33).raw().toBuffer();
  expect(Buffer.from(resample(data, 33, 33, 33, 'fill'))).toEqual(data);
});

test('averages detail that is too fine to keep', () => {
  const stripes = new Uint8Array(96 * 96 * 3).map((_, at) => (Math.floor(at / 3) % 2) * 255);
  expect(resample(stripes, 96, 96, 24, 'fill').every((value) => Math.abs(value - 128) < 12)).toBe(true);
});

test('keeps a flat colour exactly, whatever the sizes', () => {
  const side = fc.integer({ min: 1, max: 120 });
  fc.assert(
    fc.property(
      side,
      side,
      side,
      fc.uint8Array({ minLength: 3, maxLength: 3 }),
      fc.constantFrom<Fit>('fill', 'crop'),
      (width, height, size, colour, fit) => {
        const flat = new Uint8Array(width * height * 3).map((_, at) => colour[at % 3]);
        expect(resample(flat, width, height, size, fit).every((value, at) => value === colour[at % 3])).toBe(true);
      },
    ),
    { seed: 1 },
  );
});
