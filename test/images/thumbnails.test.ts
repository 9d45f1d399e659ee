import sharp from 'sharp';
import { expect, test } from 'vitest';
import { thumbnailOf } from '../../layers/images/decode.js';
import { decodeFrame } from '../../layers/images/frame.js';
import { meanDifference, scene } from '../support/images.js';

test.each([1, 3, 6])(
  "a thumbnail from the network's frame is the file's own, at orientation %i",
  async (orientation) => {
    const file = await scene(800, 400).withMetadata({ orientation }).jpeg().toBuffer();
    const frame = { width: 224, height: 224, fit: 'fill' } as const;
    const preview = { ...frame, channels: 4, data: await decodeFrame(file, frame) } as const;
    const [own, quick] = await Promise.all(
      [undefined, preview].map(async (each) =>
        sharp(await thumbnailOf(file, 160, undefined, each))
          .raw()
          .toBuffer({ resolveWithObject: true }),
      ),
    );
    expect(quick.info).toEqual(own.info);
    expect(meanDifference(quick.data, own.data)).toBeLessThan(2);
  },
);
