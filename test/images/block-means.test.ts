import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decodeFrame } from '../../layers/images/frame.js';
import { readHeader } from '../../layers/images/headers.js';
import { blockMeansOf } from '../../layers/images/jpeg/block-means.js';
import { meanDifference, scene } from '../support/images.js';

const FRAME = { width: 32, height: 32, fit: 'fill' } as const;
const meansOf = (file: Buffer) => {
  const header = readHeader(file);
  return header?.orientation && blockMeansOf(file, header);
};

// Grain fills blocks to their last coefficient, as a camera's photos do.
async function photo(width = 416, height = 304) {
  const smooth = await scene(width, height).raw().toBuffer();
  const grainy = smooth.map(
    (level, at) => 30 + 0.7 * level + ((Math.imul(Math.floor(at / 3) ** 2, 2654435761) >>> 27) - 16),
  );
  return sharp(grainy, { raw: { width, height, channels: 3 } });
}

test.each([
  ['at the highest quality', { quality: 100, chromaSubsampling: '4:4:4' }],
  ["with the standard's tables", { quality: 92, chromaSubsampling: '4:4:4', optimiseCoding: false }],
  ['at a low quality', { quality: 20, chromaSubsampling: '4:4:4' }],
])("a JPEG %s gives the mean of each of libjpeg's blocks", async (_, options) => {
  const file = await (await photo()).jpeg(options).toBuffer();
  const whole = await sharp(file).ensureAlpha().raw().toBuffer();
  const expected = Array.from({ length: 52 * 38 * 4 }, (_, at) => {
    const corner = (Math.floor(at / 208) * 416 + ((at >> 2) % 52)) * 32 + (at % 4);
    return (
      Array.from({ length: 64 }, (_, cell) => whole[corner + ((cell >> 3) * 416 + (cell & 7)) * 4]).reduce(
        (a, b) => a + b,
      ) / 64
    );
  });
  expect(meanDifference(meansOf(file).data, expected)).toBeLessThan(0.5);
});

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'at orientation %i, with subsampled colour and odd sides, the frame is the usual one',
  async (orientation) => {
    const file = await (await photo(421, 299)).withMetadata({ orientation }).jpeg().toBuffer();
    const [usual, quick] = [await decodeFrame(file, FRAME), await decodeFrame(file, { ...FRAME, blockMeans: true })];
    const means = meansOf(file);
    expect([means.width, means.height]).toEqual(orientation < 5 ? [53, 38] : [38, 53]);
    expect(
      meanDifference(
        means.data,
        await sharp(file)
          .autoOrient()
          .resize(means.width, means.height, { fit: 'fill' })
          .ensureAlpha()
          .raw()
          .toBuffer(),
      ),
    ).toBeLessThan(3);
    expect(meanDifference(quick, usual)).toBeLessThan(3);
  },
);

test('grey, and a video after the end, are read; a progressive file is left to sharp', async () => {
  const grey = await (await photo()).toColourspace('b-w').jpeg().toBuffer();
  const expected = await sharp(grey).resize(52, 38).toColourspace('srgb').ensureAlpha().raw().toBuffer();
  expect(
    meanDifference(meansOf(Buffer.concat([grey, Buffer.from('\xffmovie', 'latin1')])).data, expected),
  ).toBeLessThan(1.5);
  expect(meansOf(await (await photo()).jpeg({ progressive: true }).toBuffer())).toBeUndefined();
});

test('restart markers part the stream', async () => {
  // Two whole scans of one row of units each, with a marker between them, are one of two rows.
  const rows = await Promise.all(
    [40, 200].map((level) =>
      sharp({ create: { width: 64, height: 16, channels: 3, background: { r: level, g: 90, b: 90 } } })
        .jpeg({ optimiseCoding: false })
        .toBuffer(),
    ),
  );
  const scanAt = rows[0].indexOf(Buffer.of(0xff, 0xda));
  const head = Buffer.from(rows[0].subarray(0, scanAt));
  head.writeUInt16BE(32, head.indexOf(Buffer.of(0xff, 0xc0)) + 5);
  const everyFourUnits = Buffer.of(0xff, 0xdd, 0, 4, 0, 4);
  const file = Buffer.concat([
    head,
    everyFourUnits,
    rows[0].subarray(scanAt, -2),
    Buffer.of(0xff, 0xd0),
    rows[1].subarray(scanAt + 14),
  ]);
  expect([...meansOf(file).data.filter((_, at) => at % 32 === 0)]).toEqual(
    [40, 40, 200, 200].map((level) => expect.closeTo(level, -0.6)),
  );
});

test('a file that is cut short is refused as ever, and no damage throws anything else', async () => {
  const file = await (await photo(1400, 1000)).jpeg().toBuffer();
  await expect(decodeFrame(file.subarray(0, 50_000), { ...FRAME, blockMeans: true })).rejects.toThrow(
    'damaged or cut short',
  );
  const small = await (await photo(64, 64)).jpeg().toBuffer();
  const survives = (at: number, byte: number) =>
    [undefined, 4].includes((meansOf(Buffer.from(small).fill(byte, at, at + 1)) || undefined)?.channels);
  fc.assert(fc.property(fc.nat(small.length - 1), fc.nat(255), survives), { seed: 1, numRuns: 500 });
});
