/** `npm run bench -- enlarge <folder> <count> <new folder> [heic]`: photos of a phone's size and weight, for timing only. */
import { existsSync } from 'node:fs';
import pMap from 'p-map';
import sharp from 'sharp';
import { spread } from '../layers/collections.js';
import { listFiles } from '../layers/datasets/listing.js';
import { openStore } from '../layers/storage/locations.js';
import { measure, peer } from './measure.js';

const [source, count, target, format] = process.argv.slice(2);
if (existsSync(target)) throw new Error(`${target} exists. Name a new folder.`);
const SIZE = { width: 4032, height: 3024 } as const;

// An enlarged photo is smooth, and would decode far faster than a sensor's without this grain.
const noise = { type: 'gaussian', mean: 128, sigma: 12 } as const;
const grain = await sharp({ create: { ...SIZE, channels: 3, background: 'grey', noise } })
  .greyscale()
  .raw()
  .toBuffer();

await pMap(
  spread((await listFiles(source, { seed: 0 })).files, Number(count)),
  async ({ origin, key }) => {
    const photo = sharp(origin)
      .resize(SIZE)
      .composite([{ input: grain, raw: { ...SIZE, channels: 1 }, blend: 'overlay' }]);
    await openStore(target).write(key.replace(/(\.\w+)?$/, '.jpg'), await photo.jpeg({ quality: 90 }).toBuffer());
  },
  { concurrency: 2 },
);
if (format === 'heic') await measure(peer('to_heic.py', target));
