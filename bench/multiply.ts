/** `npm run bench -- multiply <folder> <copies> <new folder>`: a larger set of distinct images, for timing only. */
import pMap from 'p-map';
import sharp from 'sharp';
import { listFiles } from '../layers/datasets/listing.js';
import { openStore } from '../layers/storage/locations.js';

const [source, copies, target] = process.argv.slice(2);

// Each copy is cut differently, and keeps its format, colour profile and nearly its size.
await pMap(
  (await listFiles(source, { seed: 0 })).files,
  async ({ origin, key }) => {
    const { width, height, format } = await sharp(origin).metadata();
    const step = Math.ceil(Math.min(width, height) / 100);
    for (let copy = 0; copy < Number(copies); copy++) {
      const left = (copy % 4) * step;
      const top = (copy >> 2) * step;
      const image = sharp(origin)
        .extract({ left, top, width: width - left, height: height - top })
        .keepIccProfile();
      const bytes = await image.toFormat(format, format === 'jpeg' ? { quality: 90 } : {}).toBuffer();
      await openStore(target).write(key.replace(/(\.\w+)?$/, `-${copy}$1`), bytes);
    }
  },
  { concurrency: 4 },
);
