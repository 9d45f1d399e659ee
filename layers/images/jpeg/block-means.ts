/**
 * A baseline JPEG at an eighth of its size: the first coefficient of each block is its mean. The rest need only be
 * passed over, several at a time, which no decoder on npm does.
 */

import type { Header } from '../headers.js';
import type { Pixels } from '../pixels.js';
import { advanceOf, entryOf } from './huffman.js';
import { type Component, readScan, type Scan } from './scan.js';

export const BLOCK_SIDE = 8;

const COEFFICIENTS = 64;
const MAX_DC_BITS = 11;
const MIDDLE = 128;

/** Upright RGBA. Undefined for a file of another kind or with any damage, which a full decoder must then judge. */
export function blockMeansOf(file: Buffer, header: Header): Pixels | undefined {
  try {
    const scan = readScan(file);
    if (!scan) return undefined;
    const [width, height] = [header.width, header.height].map((side) => Math.ceil(side / BLOCK_SIDE));
    const [{ across, down }] = scan.components;
    const units = { across: Math.ceil(width / across), down: Math.ceil(height / down) };
    const planes = readPlanes(scan, units.across, units.down);
    return planes && toPixels(planes, scan.components[0], units.across, { width, height }, header.orientation ?? 1);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function readPlanes(scan: Scan, unitsAcross: number, unitsDown: number): Uint8ClampedArray[] | undefined {
  const { components, interval, data, ends } = scan;
  const units = unitsAcross * unitsDown;
  if (ends.length !== Math.max(Math.ceil(units / interval), 1)) return undefined;
  const planes = components.map(({ across, down }) => new Uint8ClampedArray(units * across * down));
  const levels = new Int32Array(components.length);
  let unit = 0;
  for (const [part, end] of ends.entries()) {
    let bit = (ends[part - 1] ?? 0) << 3;
    levels.fill(0);
    for (const last = Math.min(unit + interval, units); unit < last; unit++) {
      const left = unit % unitsAcross;
      const top = (unit / unitsAcross) | 0;
      for (let index = 0; index < components.length; index++) {
        const { across, down, step, dc, ac } = components[index];
        for (let y = top * down; y < (top + 1) * down; y++) {
          for (let x = left * across; x < (left + 1) * across; x++) {
            const code = entryOf(dc.codes, windowAt(data, bit));
            const size = code >> 8;
            if (code === 0 || size > MAX_DC_BITS) return undefined;
            bit += code & 255;
            if (size > 0) levels[index] += signed(windowAt(data, bit) >>> (32 - size), size);
            planes[index][y * unitsAcross * across + x] = MIDDLE + ((Math.imul(levels[index], step) + 4) >> 3);
            bit = pastBlock(data, bit + size, ac.codes, ac.runs);
            if (bit < 0) return undefined;
          }
        }
      }
    }
    if (Math.ceil(bit / 8) !== end) return undefined;
  }
  return planes;
}

/** At least 25 of the bits from here, at the top of an integer. */
function windowAt(data: DataView, bit: number): number {
  return data.getInt32(bit >> 3) << (bit & 7);
}

function signed(bits: number, size: number): number {
  // A leading 0 marks a negative number. A branch on it would be mispredicted half the time.
  return bits - (((bits >> (size - 1)) - 1) & ((1 << size) - 1));
}

/** The place after a block's other 63 coefficients, or -1 at a code that the table lacks. */
function pastBlock(data: DataView, start: number, codes: Uint16Array, runs: Uint16Array): number {
  const shift = Math.clz32(runs.length) + 1;
  let bit = start;
  for (let coefficient = 1; coefficient < COEFFICIENTS; ) {
    const run = runs[windowAt(data, bit) >>> shift];
    // A full block has no mark at its end, so a run that gets that far may have gone on into the next.
    if (run !== 0 && coefficient + ((run >> 8) & 127) < COEFFICIENTS) {
      bit = (bit + (run & 255)) | 0;
      coefficient += run >> 8;
    } else {
      const code = entryOf(codes, windowAt(data, bit));
      if (code === 0) return -1;
      bit += (code & 255) + ((code >> 8) & 15);
      coefficient += advanceOf(code >> 8);
    }
  }
  return bit;
}

function toPixels(
  [luma, blue, red]: readonly Uint8ClampedArray[],
  { across, down }: Component,
  unitsAcross: number,
  { width, height }: Pick<Pixels, 'width' | 'height'>,
  orientation: number,
): Pixels {
  const { first, right, below, ...size } = uprightLayout(width, height, orientation);
  const data = new Uint8ClampedArray(width * height * 4).fill(255);
  // Luma is sampled once or twice as finely as colour.
  const shiftAcross = across - 1;
  const shiftDown = down - 1;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const level = luma[y * unitsAcross * across + x];
      const colourAt = (y >> shiftDown) * unitsAcross + (x >> shiftAcross);
      const cb = blue ? blue[colourAt] - MIDDLE : 0;
      const cr = red ? red[colourAt] - MIDDLE : 0;
      const at = 4 * (first + x * right + y * below);
      // JFIF's factors, in 1,024ths.
      data[at] = level + ((1436 * cr + 512) >> 10);
      data[at + 1] = level - ((352 * cb + 731 * cr + 512) >> 10);
      data[at + 2] = level + ((1815 * cb + 512) >> 10);
    }
  }
  return { ...size, channels: 4, data: new Uint8Array(data.buffer) };
}

/** For EXIF's orientation: the upright size, where the first stored pixel goes, and the steps to its neighbours. */
function uprightLayout(
  width: number,
  height: number,
  orientation: number,
): { width: number; height: number; first: number; right: number; below: number } {
  const isSideways = orientation >= 5;
  const [right, below] = isSideways ? [height, 1] : [1, width];
  const reversesRows = [2, 3, 7, 8].includes(orientation);
  const reversesColumns = [3, 4, 6, 7].includes(orientation);
  return {
    ...(isSideways ? { width: height, height: width } : { width, height }),
    first: (reversesRows ? (width - 1) * right : 0) + (reversesColumns ? (height - 1) * below : 0),
    right: reversesRows ? -right : right,
    below: reversesColumns ? -below : below,
  };
}
