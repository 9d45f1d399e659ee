import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findCopies } from '../../layers/audit/duplicates.js';
import { decodeFrame } from '../../layers/images/frame.js';
import { sketchOf } from '../../layers/images/sketch.js';
import { fitTemperature } from '../../layers/learning/calibration.js';
import { SOFTMAX_LOSS } from '../../layers/learning/loss.js';
import { digit, digitFiles } from '../support/images.js';

const sketches = fc.sample(fc.noBias(fc.uint8Array({ min: 20, max: 230, minLength: 768, maxLength: 768 })), {
  seed: 1,
  numRuns: 2000,
});
const jittered = (sketch: Uint8Array, salt: number) => sketch.map((level, at) => level + ((at * 7 + salt) % 5) - 2);

test('finds every planted copy among thousands', () => {
  const planted = sketches.slice(0, 100).map(jittered);
  expect(findCopies([...sketches, ...planted])).toEqual(
    expect.arrayContaining(planted.map((_, at) => [at, 2000 + at])),
  );
});

test('500 real digits, many of them much alike, have no copy but the one that is planted', async () => {
  const sketchOfFile = async (file: Uint8Array) =>
    sketchOf(await decodeFrame(file, { width: 224, height: 224, fit: 'fill' }), 224, 224);
  const files = Object.values(await digitFiles([...'0123456789'], 50)) as Uint8Array[];
  const copy = await digit(1, 7).jpeg({ quality: 90 }).toBuffer();
  expect(findCopies(await Promise.all([...files, copy].map(sketchOfFile)))).toEqual([[57, 500]]);
});

test('a local defect and another colour are not copies', () => {
  const [part] = sketches;
  const defective = part.map((level, at) => (at < 3 ? level + 25 : level));
  const tinted = part.map((level, at) => (at % 3 === 0 ? level + 20 : level));
  expect(findCopies([part, defective, tinted])).toEqual([]);
});

test.each([13, 200])('%i copies are one group', (count) => {
  const copies = Array.from({ length: count }, (_, at) =>
    sketches[0].map((level, cell) => level + Number(cell === at)),
  );
  expect(findCopies([...copies, ...sketches.slice(1)])).toEqual([[...copies.keys()]]);
});

test('the temperature undoes overconfidence', () => {
  // Right four times in five, while claiming odds of 16 to 1: the square of the true odds.
  const labels = Int32Array.from({ length: 1000 }, (_, row) => Number(row % 5 === 0));
  const values = Float32Array.from({ length: 2000 }, (_, at) => (at % 2 ? 1 / 17 : 16 / 17));
  expect(fitTemperature({ labels, probabilities: { rows: 1000, columns: 2, values }, loss: SOFTMAX_LOSS })).toBeCloseTo(
    2,
    1,
  );
});
