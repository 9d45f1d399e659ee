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

// For each level: the grid's step below it, and how far past that it is.
const BELOW: Int32Array = Int32Array.from({ length: 256 }, (_, level) => Math.floor(level / STEP));
const PAST: Int32Array = Int32Array.from({ length: 256 }, (_, level) => level % STEP);
const DIVIDED: Uint8Array = Uint8Array.from({ length: 256 * STEP }, (_, total) => (total + (STEP >> 1)) / STEP);

/** Converts RGBA pixels in place, by tetrahedral interpolation in the table. */
export function convertColours(pixels: Uint8Array, table: Uint8Array): void {
  for (let at = 0; at < pixels.length; at += 4) {
    const r = PAST[pixels[at]];
    const g = PAST[pixels[at + 1]];
    const b = PAST[pixels[at + 2]];
    const corner = BELOW[pixels[at]] * RED + BELOW[pixels[at + 1]] * GREEN + BELOW[pixels[at + 2]] * BLUE;
    const path = ((r * STEP + g) * STEP + b) * PATH_LENGTH;
    const first = corner + PATHS[path];
    const second = corner + PATHS[path + 1];
    const far = corner + RED + GREEN + BLUE;
    for (let channel = 0; channel < 3; channel++) {
      const near = table[corner + channel] * PATHS[path + 2] + table[first + channel] * PATHS[path + 3];
      pixels[at + channel] =
        DIVIDED[near + table[second + channel] * PATHS[path + 4] + table[far + channel] * PATHS[path + 5]];
    }
  }
}

// For each place in a cell of the grid: the two corners on its way to the far one, and the weights of all four.
// Choosing them for each pixel costs more in mispredicted branches than the rest of the conversion.
const PATH_LENGTH = 6;
const PATHS: Int16Array = new Int16Array(STEP ** 3 * PATH_LENGTH);
for (let place = 0; place < STEP ** 3; place++) {
  const [r, g, b] = [Math.floor(place / STEP ** 2), Math.floor(place / STEP) % STEP, place % STEP];
  const [high, low] = [Math.max(r, g, b), Math.min(r, g, b)];
  const middle = r + g + b - high - low;
  const first = r === high ? RED : g === high ? GREEN : BLUE;
  const second = RED + GREEN + BLUE - (b === low ? BLUE : g === low ? GREEN : RED);
  PATHS.set([first, second, STEP - high, high - middle, middle - low, low], place * PATH_LENGTH);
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
