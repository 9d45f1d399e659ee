import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { mismatchedPixels, surveyPixels } from '../../layers/datasets/pixel-survey.js';
import { scratchFolder } from '../support/scratch.js';

const frames = await Promise.all(
  ['black', 'red'].map((background) =>
    sharp({ create: { width: 8, height: 8, channels: 3, background } })
      .png()
      .toBuffer(),
  ),
);
const animation = () => sharp(frames, { join: { animated: true } });

function withFrameCount(png: Buffer, count: number) {
  const chunk = Buffer.from(`000000086163544c0000000${count}0000000000000000`, 'hex');
  chunk.writeUInt32BE(crc32(chunk.subarray(4, 16)), 16);
  return Buffer.concat([png.subarray(0, 33), chunk, png.subarray(33)]);
}

test.each([
  ['a.gif', await animation().gif().toBuffer(), await sharp(frames[1]).gif().toBuffer()],
  ['a.webp', await animation().webp().toBuffer(), await sharp(frames[1]).webp().toBuffer()],
  ['a.png', withFrameCount(frames[0], 2), withFrameCount(frames[0], 1)],
])('training and prediction say that only the first frame of %s is used', async (name, animated, still) => {
  const folder = scratchFolder({ [name]: animated, [`still-${name}`]: still });
  const files = [name, `still-${name}`].map((each) => ({ origin: join(folder, each), size: 1 }));
  const expected = [{ message: expect.stringContaining('Only the first frame'), origins: [files[0].origin] }];
  expect(await mismatchedPixels(files)).toMatchObject(expected);
  expect((await surveyPixels(files, {})).findings).toMatchObject(expected);
});
