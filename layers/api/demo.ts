import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import pMap from 'p-map';
import sharp, { type Sharp } from 'sharp';
import { assetPath } from '../assets.js';
import { type NetworkOptions, openWeightStore } from '../features/open-weight-store.js';
import { chooseSpec } from '../networks/choose.js';
import { isAtHand } from '../networks/locate-weights.js';
import { OFFLINE_BACKBONES } from '../networks/presets.js';
import { findStartingNetworks } from '../networks/starting-networks.js';
import type { Store } from '../storage/store.js';

const SIDE = 28;
const ROW_BYTES: number = SIDE * SIDE + 1;

/** The demo downloads nothing. `backbone` stands in for a default that the build could not fetch. */
export async function chooseDemoNetwork(options: NetworkOptions): Promise<{ backbone?: string; message: string }> {
  const usual = findStartingNetworks().names.join('+');
  const weightStore = openWeightStore(options, () => {});
  for (const network of await chooseSpec({ backbone: usual })) {
    if (await isAtHand(network, weightStore)) continue;
    const backbone = OFFLINE_BACKBONES.join('+');
    const message = `with ${backbone}, because the default network, ${network.backbone}, has not been downloaded`;
    return { backbone, message };
  }
  return { message: `with ${usual}` };
}

/** Writes 500 MNIST digits as PNG files in class folders. */
export function writeSampleDigits(folder: Store): Promise<void> {
  return forEachDigit(async (key, image) => {
    if (!(await folder.stat(key))) await folder.write(key, await image.toBuffer());
  });
}

/** Writes the sample digits with fresh metadata, so that no cache has their features. */
export function writeUnseenDigits(folder: Store, signal?: AbortSignal): Promise<void> {
  const exif = { IFD0: { ImageDescription: randomUUID() } };
  return forEachDigit(async (key, image) => {
    signal?.throwIfAborted();
    await folder.write(key, await image.withExif(exif).toBuffer());
  });
}

async function forEachDigit(use: (key: string, image: Sharp) => Promise<void>): Promise<void> {
  const table = await readFile(assetPath('demo-digits.bin'));
  const useRow = (row: number): Promise<void> => {
    const bytes = table.subarray(row * ROW_BYTES, (row + 1) * ROW_BYTES);
    const image = sharp(bytes.subarray(0, -1), { raw: { width: SIDE, height: SIDE, channels: 1 } });
    return use(`${bytes[ROW_BYTES - 1]}/${String(row).padStart(3, '0')}.png`, image.toColourspace('b-w').png());
  };
  await pMap(Array(table.length / ROW_BYTES).keys(), useRow, { concurrency: 8 });
}
