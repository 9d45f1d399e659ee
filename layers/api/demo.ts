import { readFile } from 'node:fs/promises';
import pMap from 'p-map';
import sharp from 'sharp';
import { assetPath } from '../assets.js';
import type { Store } from '../storage/store.js';

const SIDE = 28;
const ROW_BYTES: number = SIDE * SIDE + 1;

/** Writes 500 MNIST digits as PNG files in class folders. */
export async function writeSampleDigits(folder: Store): Promise<void> {
  const table = await readFile(assetPath('demo-digits.bin'));
  const write = async (row: number): Promise<void> => {
    const bytes = table.subarray(row * ROW_BYTES, (row + 1) * ROW_BYTES);
    const key = `${bytes[ROW_BYTES - 1]}/${String(row).padStart(3, '0')}.png`;
    if (await folder.stat(key)) return;
    const image = sharp(bytes.subarray(0, -1), { raw: { width: SIDE, height: SIDE, channels: 1 } });
    await folder.write(key, await image.toColourspace('b-w').png().toBuffer());
  };
  await pMap(Array(table.length / ROW_BYTES).keys(), write, { concurrency: 8 });
}
