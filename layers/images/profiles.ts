import { crc32, deflateSync } from 'node:zlib';
import { digestOf } from '../storage/digest.js';
import { loadSharp } from './sharp.js';

/**
 * How to get from an RGB profile to sRGB: it is sRGB already, or a table has the colours of a grid, or only libvips
 * can tell. libvips prepares the conversion anew for every image, which costs more than decoding it.
 */
export type Conversion = 'none' | Uint8Array | 'unknown';

const STEP = 15;
const LEVELS: number = 255 / STEP + 1;
const [RED, GREEN, BLUE]: readonly number[] = [3 * LEVELS * LEVELS, 3 * LEVELS, 3];
// The many editions of sRGB differ from each other by less than this, in levels.
const MEAN_TOLERANCE = 1;
const MAX_TABLES = 256;
const END_OF_PNG_HEADER = 33;

const conversions: Map<string, Promise<Conversion>> = new Map();

/** Profiles' names are no guide, so each one is tried once on the grid. */
export function conversionFor(profile: Buffer): Promise<Conversion> {
  // The first 128 bytes hold the date, the maker and a digest; the colours come after them.
  const key = digestOf(profile.subarray(128));
  const conversion = conversions.get(key) ?? measure(profile).catch((): Conversion => 'unknown');
  conversions.delete(key);
  conversions.set(key, conversion);
  for (const [oldest] of conversions) if (conversions.size > MAX_TABLES) conversions.delete(oldest);
  return conversion;
}

/** Converts RGBA pixels in place, by tetrahedral interpolation in the table. */
export function convertColours(pixels: Uint8Array, table: Uint8Array): void {
  for (let at = 0; at < pixels.length; at += 4) {
    const r = pixels[at] % STEP;
    const g = pixels[at + 1] % STEP;
    const b = pixels[at + 2] % STEP;
    const corner = ((pixels[at] - r) * RED + (pixels[at + 1] - g) * GREEN + (pixels[at + 2] - b) * BLUE) / STEP;
    const high = Math.max(r, g, b);
    const low = Math.min(r, g, b);
    const middle = r + g + b - high - low;
    const far = corner + RED + GREEN + BLUE;
    const first = corner + (r === high ? RED : g === high ? GREEN : BLUE);
    const second = far - (b === low ? BLUE : g === low ? GREEN : RED);
    for (let channel = 0; channel < 3; channel++) {
      const near = table[corner + channel] * (STEP - high) + table[first + channel] * (high - middle);
      pixels[at + channel] =
        (near + table[second + channel] * (middle - low) + table[far + channel] * low + (STEP >> 1)) / STEP;
    }
  }
}

let chart: Promise<{ readonly grid: Uint8Array; readonly png: Buffer }> | undefined;

async function drawChart(): Promise<{ grid: Uint8Array; png: Buffer }> {
  const grid = new Uint8Array(LEVELS * RED).map(
    (_, at) => (Math.floor(at / [RED, GREEN, BLUE][at % 3]) % LEVELS) * STEP,
  );
  const sharp = await loadSharp();
  const raw = { width: LEVELS * LEVELS, height: LEVELS, channels: 3 } as const;
  return { grid, png: await sharp(grid, { raw }).png({ compressionLevel: 0 }).toBuffer() };
}

async function measure(profile: Buffer): Promise<Conversion> {
  chart ??= drawChart();
  const { grid, png } = await chart;
  const image = (await loadSharp())(withProfile(png, profile), { failOn: 'error' });
  // The PNG reader drops a profile that it dislikes, and the grid would then pass unconverted.
  if (!(await image.metadata()).hasProfile) return 'unknown';
  const converted = await image.raw().toBuffer();
  let difference = 0;
  for (let at = 0; at < grid.length; at++) difference += Math.abs(grid[at] - converted[at]);
  if (difference <= MEAN_TOLERANCE * grid.length) return 'none';
  // Level 255 reads one step past the grid, with a weight of 0.
  const table = new Uint8Array(grid.length + RED + GREEN + BLUE);
  table.set(converted);
  return table;
}

function withProfile(png: Buffer, profile: Buffer): Buffer {
  const chunk = Buffer.concat([Buffer.from('sizeiCCPicc\0\0'), deflateSync(profile), Buffer.alloc(4)]);
  chunk.writeUInt32BE(chunk.length - 12);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return Buffer.concat([png.subarray(0, END_OF_PNG_HEADER), chunk, png.subarray(END_OF_PNG_HEADER)]);
}
