import { crc32, deflateSync } from 'node:zlib';
import { digestOf } from '../storage/digest.js';
import { loadSharp } from './sharp.js';

/**
 * How to convert colours from an ICC profile to sRGB: `none` if the profile is sRGB already, a 3D lookup table, or
 * `unknown` if only libvips can convert them. The table saves time, because libvips prepares its conversion anew for
 * every image, which costs more than decoding the image.
 */
export type ColourConversion = 'none' | Uint8Array | 'unknown';

const STEP = 15;
const LEVELS: number = 255 / STEP + 1;
const RED: number = 3 * LEVELS * LEVELS;
const GREEN: number = 3 * LEVELS;
const BLUE = 3;
// A profile counts as sRGB if converting it changes the mean channel by at most this many levels. The many editions of
// sRGB differ from each other by less.
const MEAN_TOLERANCE = 1;
const MAX_TABLES = 256;
const END_OF_PNG_HEADER = 33;

const conversions: Map<string, Promise<ColourConversion>> = new Map();

/**
 * A profile's name is unreliable, so each profile is measured once, by converting a grid of test colours with libvips.
 */
export function conversionFor(profile: Buffer): Promise<ColourConversion> {
  // Only the header's date and digest are left out. Its other fields, such as the intent, can make a profile invalid,
  // and one image's flaw must not decide how another is read.
  const key = digestOf(Buffer.concat([profile.subarray(0, 24), profile.subarray(36, 84), profile.subarray(100)]));
  const conversion = conversions.get(key) ?? measure(profile).catch((): ColourConversion => 'unknown');
  conversions.delete(key);
  conversions.set(key, conversion);
  for (const [oldest] of conversions) if (conversions.size > MAX_TABLES) conversions.delete(oldest);
  return conversion;
}

// For each 8-bit level: the cell of the lookup table that it lies in, and its offset within that cell.
const CELL_OF_LEVEL: Int32Array = Int32Array.from({ length: 256 }, (_, level) => Math.floor(level / STEP));
const OFFSET_IN_CELL: Int32Array = Int32Array.from({ length: 256 }, (_, level) => level % STEP);
const DIVIDED: Uint8Array = Uint8Array.from({ length: 256 * STEP }, (_, total) => (total + (STEP >> 1)) / STEP);

/** Converts RGBA pixels in place, by tetrahedral interpolation in the table. */
export function convertColours(pixels: Uint8Array, table: Uint8Array): void {
  for (let at = 0; at < pixels.length; at += 4) {
    const r = OFFSET_IN_CELL[pixels[at]];
    const g = OFFSET_IN_CELL[pixels[at + 1]];
    const b = OFFSET_IN_CELL[pixels[at + 2]];
    const corner =
      CELL_OF_LEVEL[pixels[at]] * RED + CELL_OF_LEVEL[pixels[at + 1]] * GREEN + CELL_OF_LEVEL[pixels[at + 2]] * BLUE;
    const tetrahedron = ((r * STEP + g) * STEP + b) * TETRAHEDRON_FIELDS;
    const first = corner + TETRAHEDRA[tetrahedron];
    const second = corner + TETRAHEDRA[tetrahedron + 1];
    const far = corner + RED + GREEN + BLUE;
    for (let channel = 0; channel < 3; channel++) {
      const near =
        table[corner + channel] * TETRAHEDRA[tetrahedron + 2] + table[first + channel] * TETRAHEDRA[tetrahedron + 3];
      pixels[at + channel] =
        DIVIDED[
          near +
            table[second + channel] * TETRAHEDRA[tetrahedron + 4] +
            table[far + channel] * TETRAHEDRA[tetrahedron + 5]
        ];
    }
  }
}

// For each position within a cell of the lookup table, the tetrahedron that holds it: the offsets of the two corners
// between the cell's first and far corners, and the weights of all four. They are precomputed, because choosing them
// for each pixel costs more in mispredicted branches than the rest of the conversion.
const TETRAHEDRON_FIELDS = 6;
const TETRAHEDRA: Int16Array = new Int16Array(STEP ** 3 * TETRAHEDRON_FIELDS);
for (let position = 0; position < STEP ** 3; position++) {
  const r = Math.floor(position / STEP ** 2);
  const g = Math.floor(position / STEP) % STEP;
  const b = position % STEP;
  const high = Math.max(r, g, b);
  const low = Math.min(r, g, b);
  const middle = r + g + b - high - low;
  const first = r === high ? RED : g === high ? GREEN : BLUE;
  const second = RED + GREEN + BLUE - (b === low ? BLUE : g === low ? GREEN : RED);
  TETRAHEDRA.set([first, second, STEP - high, high - middle, middle - low, low], position * TETRAHEDRON_FIELDS);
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

async function measure(profile: Buffer): Promise<ColourConversion> {
  chart ??= drawChart();
  const { grid, png } = await chart;
  const image = (await loadSharp())(withProfile(png, profile), { failOn: 'error' });
  // libpng drops a profile that it finds invalid. The test colours would then come back unchanged, as if it were sRGB.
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
